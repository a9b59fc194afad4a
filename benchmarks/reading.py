"""How the time and memory to read a file grow with its length."""

import time
import tracemalloc
from pathlib import Path

import numpy as np

from benchmarks.data import scratch
from benchmarks.tables import table
from drivers.files import read_recording
from drivers.source import Overrides
from tests.drivers.samples import xdf_bytes

RATE_HZ, BURST, CHANNELS = 250, 10, [f"EEG{number}" for number in range(1, 9)]
MINUTES = (6, 60)


def write(path: Path, minutes: int) -> None:
    """Noise that is stamped in bursts, with a marker five times a second, and 0.2 s lost every 20 s."""
    rng = np.random.default_rng(0)
    numbers = np.arange(minutes * 60 * RATE_HZ)
    numbers = numbers[numbers % (20 * RATE_HZ) // 50 != 50]
    stamps = 1000 + (numbers // BURST + 1) * BURST / RATE_HZ
    samples, flashes = rng.normal(0, 20, (len(numbers), len(CHANNELS))), numbers % 50 == 0
    if path.suffix == ".csv":
        header = ",".join(["Sample Index", "Timestamp", *CHANNELS, "Marker"])
        np.savetxt(
            path, np.column_stack([numbers % 256, stamps, samples, flashes]), "%.3f", ",", header=header, comments=""
        )
    else:
        markers = "flashes", "Markers", 0, ["label"], stamps[flashes], ["nontarget"] * int(flashes.sum())
        path.write_bytes(xdf_bytes(("amp", "EEG", RATE_HZ, CHANNELS, stamps, samples), markers))


def cost(path: Path) -> tuple[float, float]:
    """The least processor seconds of three reads, and the most megabytes that a read holds."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        read_recording(path, Overrides())
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    read_recording(path, Overrides())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 1e6


def run() -> str:
    rows = []
    for ending in ("csv", "xdf"):
        costs = []
        for minutes in MINUTES:
            write(path := scratch() / f"reading.{ending}", minutes)
            costs.append(cost(path))
        (short_s, short_mb), (long_s, long_mb) = costs
        both = (f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes in costs)
        rows.append([ending.upper(), *both, f"{long_s / short_s:.1f}", f"{long_mb / short_mb:.1f}"])
    return table(["format", *(f"{minutes} minutes" for minutes in MINUTES), "ratio of time", "ratio of memory"], rows)
