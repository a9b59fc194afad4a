"""The live loop at 16 channels and 1 kHz over LSL, its replay, and the command's start-up."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import bci_app
from bci_app.store.session import Session
from benchmarks.data import scratch
from benchmarks.tables import table

BCI = Path(sys.executable).with_name("bci")


@contextmanager
def virtual_subject(channels: int, *flags: str) -> Iterator[str]:
    """Run `bci virtual-subject` at 1 kHz, and give its device."""
    command = [
        BCI,
        "virtual-subject",
        "--name",
        "benchmark",
        "--rate",
        "1000",
        "--channels",
        str(channels),
        *flags,
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        try:
            process.stderr.readline()
            yield "lsl:benchmark"
        finally:
            process.terminate()


def milliseconds(session: Session, kind: str) -> np.ndarray:
    return 1000 * np.array([event["latency"] for event in session.of_kind(kind)])


def run() -> str:
    home = {"home": scratch(), "seed": 0}
    bci_app.calibrate("latency", device="sim", fast=True, channels=16, rate=1000, **home)
    with virtual_subject(16) as device:
        typed = bci_app.copy("the quick brown fox jumps", "latency", device=device, display="none", **home)
    session = Session.open(typed.session)
    weighed, planned = milliseconds(session, "evidence"), milliseconds(session, "plan")
    replayed = bci_app.replay(typed.session)
    starts = []
    for _ in range(7):
        start = time.perf_counter()
        subprocess.run([BCI, "--help"], check=True, capture_output=True)
        starts.append(time.perf_counter() - start)

    def spread(values: np.ndarray) -> str:
        return f"{np.median(values):.1f} ms median, {np.percentile(values, 99):.1f} ms p99 (n = {len(values)})"

    return table(
        ["measure", "figure", "target"],
        [
            [
                "epoch's last sample arrives → planner has decided to select or go on",
                spread(weighed),
                "10 ms p99",
            ],
            ["next flash is asked for → it is on its way to the display", spread(planned), ""],
            ["slots missed", typed.missed_slots, "0"],
            [
                "replay",
                f"{replayed.times_real_time:.0f} x real time, identical: {replayed.identical}",
                "50 x",
            ],
            ["`bci --help`", f"{np.median(starts):.2f} s", "0.5 s"],
        ],
    )
