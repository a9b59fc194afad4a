"""EEG from DSI-Streamer's TCP socket."""

import socket
import time

import numpy as np

from drivers.amplifiers.dsi_packets import CHANNEL_NAMES, RATES, Packet, PacketReader
from drivers.amplifiers.link import POLL_SECONDS, Claims, PacketCounter, Packets
from drivers.channel_kinds import could_be_eeg
from drivers.errors import DriverError

PORT = 8844
GREETING_SECONDS = 5.0


class DsiLink:
    """An `AmplifierLink` to DSI-Streamer. `address` is HOST, HOST:PORT or, if empty, this machine."""

    def __init__(self, address: str) -> None:
        host, _, port = address.partition(":")
        if port and not (port.isdecimal() and 0 < int(port) < 65536):
            raise DriverError(f"{port!r} is not a port. Write --device dsi:HOST:{PORT}.")
        self._address = host or "127.0.0.1", int(port or PORT)
        self._socket: socket.socket | None = None
        self._early: list[Packet] = []
        """Packets that arrived together with the channel names and rate."""
        self.claims = self._connect(GREETING_SECONDS)

    def pull(self) -> Packets | None:
        packets, self._early = self._early or self._receive(), []
        if not packets:
            return None
        # Every kind of packet takes a number, so only those that never came are lost samples.
        lost = self._counter.lost_before(np.array([packet.number for packet in packets])).cumsum()
        eeg = [
            i
            for i, p in enumerate(packets)
            if p.values is not None and len(p.values) == len(self.claims.labels)
        ]
        if not eeg:
            return None
        return Packets(
            np.array([packets[index].values for index in eeg]), lost=np.diff(lost[eeg], prepend=0)
        )

    def reconnect(self) -> None:
        if self._socket is None and self._connect(1.0) != self.claims:
            self.close()

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _connect(self, seconds: float) -> Claims:
        name = "DSI-Streamer at {}:{}".format(*self._address)
        try:
            self._socket = socket.create_connection(self._address, seconds)
        except (OSError, UnicodeError) as error:
            raise DriverError(
                f"No {name} answers ({error}). Start it, with its TCP/IP socket on; if it runs, check the firewall."
            ) from error
        self._socket.settimeout(POLL_SECONDS)
        self._reader, self._counter = PacketReader(), PacketCounter(1 << 32)
        said: dict[int | None, str] = {}
        deadline = time.monotonic() + seconds
        while not (CHANNEL_NAMES in said and RATES in said):
            if time.monotonic() > deadline or self._socket is None:
                self.close()
                raise DriverError(
                    f"{name} does not name its channels and rate. Connect the headset in it, and start."
                )
            self._early = self._receive()
            said |= {packet.code: packet.text for packet in self._early}
        labels = tuple(label.strip() for label in said[CHANNEL_NAMES].split(","))
        is_eeg = tuple(
            could_be_eeg(label) and label != "-" for label in labels
        )  # A dash is an unused input.
        labels = tuple(
            f"unused{index}" if label == "-" else label for index, label in enumerate(labels)
        )
        try:
            rate_hz = float(said[RATES].split(",")[-1])
        except ValueError:
            rate_hz = 0.0
        return Claims(
            name,
            labels,
            is_eeg,
            rate_hz,
            ("uV",) * len(labels),
            identity="{}:{}".format(*self._address),
        )

    def _receive(self) -> list[Packet]:
        if self._socket is None:
            time.sleep(POLL_SECONDS)
            return []
        try:
            if data := self._socket.recv(1 << 16):
                return self._reader.feed(data)
        except TimeoutError:
            return []
        except OSError:
            pass
        self.close()
        return []
