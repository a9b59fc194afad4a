"""EEG from DSI-Streamer's TCP socket."""

import socket
import time

import numpy as np

from drivers.amplifiers.dsi_packets import CHANNEL_NAMES, RATES, Packet, PacketReader
from drivers.amplifiers.link import POLL_SECONDS, Claims, PacketCounter, Packets
from drivers.channel_kinds import could_be_eeg
from drivers.errors import DriverError

PORT = 8844
HIGHEST_PORT = 65535
GREETING_SECONDS = 5.0
"""The time that DSI-Streamer has to accept a connection, and again to name its channels."""
RECONNECT_GREETING_SECONDS = 1.0
RECEIVE_BYTES = 2**16
PACKET_NUMBER_MODULUS = 2**32
UNUSED_INPUT = "-"
"""DSI-Streamer's label for an input with nothing connected."""


class DsiLink:
    """An `AmplifierLink` to DSI-Streamer. `address` is HOST, HOST:PORT, or empty for this host."""

    def __init__(self, address: str) -> None:
        host, _, port = address.partition(":")
        if port and not (port.isdecimal() and 0 < int(port) <= HIGHEST_PORT):
            raise DriverError(f"{port!r} is not a port. Write --device dsi:HOST:{PORT}.")
        self._host = host or "127.0.0.1"
        self._port = int(port or PORT)
        self._socket: socket.socket | None = None
        self._early_packets: list[Packet] = []
        """Packets that arrived together with the channel names and rate."""
        self.claims = self._connect(GREETING_SECONDS)

    def pull(self) -> Packets | None:
        packets = self._early_packets or self._receive()
        self._early_packets = []
        if not packets:
            return None
        # Every kind of packet takes a number, so only those that never came are lost samples.
        numbers = np.array([packet.number for packet in packets])
        lost_so_far = self._counter.lost_before(numbers).cumsum()
        sample_indices = [index for index, packet in enumerate(packets) if self._is_sample(packet)]
        if not sample_indices:
            return None
        values = np.array([packets[index].values for index in sample_indices])
        return Packets(values, lost=np.diff(lost_so_far[sample_indices], prepend=0))

    def reconnect(self) -> None:
        """Reopen the socket, if it is closed."""
        if self._socket is None:
            self.claims = self._connect(RECONNECT_GREETING_SECONDS)

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _is_sample(self, packet: Packet) -> bool:
        return packet.values is not None and len(packet.values) == len(self.claims.labels)

    def _connect(self, timeout_seconds: float) -> Claims:
        """Open the socket, and return what DSI-Streamer says of its channels and rate."""
        address = f"{self._host}:{self._port}"
        name = f"DSI-Streamer at {address}"
        try:
            self._socket = socket.create_connection((self._host, self._port), timeout_seconds)
        except (OSError, UnicodeError) as error:
            raise DriverError(
                f"No {name} answers ({error}). Start it, with its TCP/IP socket on; "
                "if it runs, check the firewall."
            ) from error
        self._socket.settimeout(POLL_SECONDS)
        self._reader = PacketReader()
        self._counter = PacketCounter(PACKET_NUMBER_MODULUS)
        greeting = self._read_greeting(name, timeout_seconds)
        labels, is_eeg = _parse_channels(greeting[CHANNEL_NAMES])
        units = ("uV",) * len(labels)
        return Claims(name, labels, is_eeg, _parse_rate(greeting[RATES]), units, identity=address)

    def _read_greeting(self, name: str, timeout_seconds: float) -> dict[int | None, str]:
        """Receive until the channels and rate have come. Return each event's text by its code."""
        texts: dict[int | None, str] = {}
        deadline = time.monotonic() + timeout_seconds
        while CHANNEL_NAMES not in texts or RATES not in texts:
            if time.monotonic() > deadline or self._socket is None:
                self.close()
                raise DriverError(
                    f"{name} does not name its channels and rate. "
                    "Connect the headset in it, and start."
                )
            self._early_packets = self._receive()
            texts |= {packet.code: packet.text for packet in self._early_packets}
        return texts

    def _receive(self) -> list[Packet]:
        """Wait up to `POLL_SECONDS` for packets. Close the socket if the other end has gone."""
        if self._socket is None:
            time.sleep(POLL_SECONDS)
            return []
        try:
            data = self._socket.recv(RECEIVE_BYTES)
        except TimeoutError:
            return []
        except OSError:
            data = b""
        if not data:
            self.close()
            return []
        return self._reader.feed(data)


def _parse_channels(text: str) -> tuple[tuple[str, ...], tuple[bool, ...]]:
    """Each channel's label and whether it is EEG, from names separated by commas."""
    labels = []
    is_eeg = []
    for index, name in enumerate(map(str.strip, text.split(","))):
        is_unused = name == UNUSED_INPUT
        labels.append(f"unused{index}" if is_unused else name)
        is_eeg.append(not is_unused and could_be_eeg(name))
    return tuple(labels), tuple(is_eeg)


def _parse_rate(text: str) -> float:
    """The sampling rate in Hz from `MAINS,RATE`, or zero if it cannot be read."""
    try:
        return float(text.split(",")[-1])
    except ValueError:
        return 0.0
