"""An amplifier in a process of its own, shaped like one vendor's, with the simulated subject in its cap.

Usage: python -m tests.standins.amplifier VENDOR STRENGTH SENT_FILE. It prints its --device, appends the EEG that it
sends to SENT_FILE, and takes the name of a fault on each line of stdin.
"""

import queue
import socket
import struct
import sys
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

import numpy as np
import pylsl

from bci_app.config.settings import Settings
from bci_app.synthetic.subject import SimulatedSubject
from drivers.amplifiers.lsl_streams import identity_of
from drivers.lsl_outlets import MarkerListener
from drivers.simulated.eeg import SimulatedEEG
from drivers.source import Signal

DSI = "P3 C3 F3 Fz F4 C4 P4 Cz CM A1 Fp1 Fp2 T3 T5 O1 O2 X3 X2 F7 F8 X1 A2 T6 T4 TRG".split()
VENDORS = {
    "biopac": ("biopac", 1000, [f"EEG{n}" for n in range(1, 17)]),
    "gusbamp": (
        "g.USBamp-1",
        256,
        ["Fz", "Cz", "P3", "Pz", "P4", "PO7", "Oz", "PO8", "Counter", "Digital IOs"],
    ),
    "dsi2lsl": ("WS-default", 300, DSI),
    "dsi-streamer": ("", 300, DSI),
}
NOT_EEG = ("CM", "X1", "X2", "X3", "TRG", "Counter", "Digital IOs")
LIGHT_DELAY = 0.037


class Outlet:
    def __init__(self, vendor):
        name, rate, labels = VENDORS[vendor]
        self.bare = (
            vendor == "biopac"
        )  # No rate, labels or unit; millivolts; stamped as they are sent.
        kind, rate = ("float", 0) if self.bare else ("EEG", rate)
        info = pylsl.StreamInfo(name, kind, len(labels), rate, "float32", str(uuid.uuid4()))
        if not self.bare:
            info.set_channel_labels(labels)
            info.set_channel_units("microvolts")
        self.outlet, self.device = pylsl.StreamOutlet(info), f"lsl:{name}"
        self.identity = identity_of(self.outlet.get_info())

    def send(self, values, first, stamp):
        self.outlet.push_chunk(values / 1000, 0.0) if self.bare else self.outlet.push_chunk(
            values, stamp
        )

    def close(self):
        del self.outlet


def dsi_event(number, code, text):
    payload = struct.pack(">III", code, 1, len(text)) + text.encode()
    return b"@ABCD" + struct.pack(">BHI", 5, len(payload), number) + payload


def dsi_eeg(number, values):
    payload = struct.pack(f">fB6x{len(values)}f", number / 300, number % 256, *values)
    return b"@ABCD" + struct.pack(">BHI", 1, len(payload), number) + payload


class Streamer:
    """Cuts its bytes anywhere, and keeps some back for next time."""

    port = 0

    def __init__(self, vendor):
        self.server = socket.create_server(("127.0.0.1", Streamer.port))
        self.server.setblocking(False)
        Streamer.port = self.server.getsockname()[1]
        self.device, self.client, self.rng = (
            f"dsi:127.0.0.1:{Streamer.port}",
            None,
            np.random.default_rng(0),
        )
        self.identity = f"127.0.0.1:{Streamer.port}"

    def send(self, values, first, stamp):
        with suppress(BlockingIOError):
            self.client = self.server.accept()[0]
            self.client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            greeting = (1, "DSI-Streamer-v.1.08"), (9, ",".join(DSI)), (10, "60,300"), (2, "")
            self.unsent = b"".join(
                dsi_event(first + index, *event) for index, event in enumerate(greeting)
            )
        if self.client:
            self.unsent += b"".join(
                dsi_eeg(first + 4 + index, row) for index, row in enumerate(values)
            )
            with suppress(OSError):
                while len(self.unsent) > self.rng.integers(200):
                    self.unsent = self.unsent[
                        self.client.send(self.unsent[: self.rng.integers(1, 400)]) :
                    ]

    def close(self):
        self.server.close()
        self.client.close()


def main(vendor, strength, sent_path):
    _, rate, labels = VENDORS[vendor]
    route_of = Streamer if vendor == "dsi-streamer" else Outlet
    is_eeg = np.array([label not in NOT_EEG for label in labels])
    signal = Signal(vendor, tuple(np.array(labels)[is_eeg]), rate)
    eeg = SimulatedEEG(signal, pylsl.local_clock(), float(strength), np.random.default_rng(0))
    subject, route, faults = SimulatedSubject(eeg, Settings()), route_of(vendor), queue.Queue()
    listener = MarkerListener(eeg=route.identity)
    threading.Thread(
        target=lambda: [faults.put(line.strip()) for line in sys.stdin], daemon=True
    ).start()
    print(route.device, flush=True)
    count, clock_offset, dead, lose_until, flash = 0, 0.0, [], 0.0, -1.0
    with Path(sent_path).open("wb", buffering=0) as sent:
        while True:
            time.sleep(0.02)
            for marker, stamp in listener.poll():
                subject.see(marker | {"time": stamp})
                flash = stamp if marker["kind"] == "flash" else flash
            match None if faults.empty() else faults.get():
                case "lose":
                    lose_until = pylsl.local_clock() + 0.5
                case "reset":
                    clock_offset -= 1000
                case "leave":
                    route = route.close()
                case "return":
                    route = route_of(vendor)
                case "kill one":
                    dead = [1]
                case "kill all":
                    dead = slice(None)
                case "mend":
                    dead = []
            if not (
                chunk := eeg.read(pylsl.local_clock() - 0.03)
            ):  # The markers must get here first.
                continue
            chunk.samples[:, dead] = 0
            values = np.zeros((len(chunk.times), len(labels)), np.float32)
            values[:, is_eeg] = chunk.samples
            if not is_eeg[-1]:
                values[:, -1] = (chunk.times >= flash + LIGHT_DELAY) & (chunk.times < flash + 0.2)
            if route and pylsl.local_clock() > lose_until:
                sent.write(chunk.samples.tobytes())
                route.send(values, count, chunk.times[-1] + clock_offset)
            count += len(values)


if __name__ == "__main__":
    main(*sys.argv[1:])
