"""Every route to an amplifier, with its stand-in."""

import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tests.support import ROOT, running

ROUTES = {
    "biopac": (16, 1000),
    "gusbamp": (8, 256),
    "dsi2lsl": (20, 300),
    "dsi-streamer": (20, 300),
    "player": (8, 250),
    "synthetic": (16, 250),
    "playback": (8, 250),
}
PROFILES = {"biopac": "biopac", "gusbamp": "gusbamp", "dsi2lsl": "dsi-24"}


@dataclass
class Route:
    channels: int
    rate: int
    settings: dict
    process: subprocess.Popen | None = None
    sent: Path | None = None

    @property
    def has_brain(self):
        return self.sent is not None

    def cause(self, fault):
        print(fault, file=self.process.stdin, flush=True)

    def sent_without_a_break(self, samples):
        """Whether `samples` are a stretch of what was sent, with none missing or changed."""
        sent = np.fromfile(self.sent, np.float32)
        sent = sent[: len(sent) // self.channels * self.channels].reshape(-1, self.channels)
        first = np.abs(sent - samples[0]).sum(axis=1).argmin()
        return np.allclose(sent[first : first + len(samples)], samples, atol=1e-3)


@contextmanager
def standing_in(name, folder, recording):
    """`recording` gives the real EEG for the player, when asked."""
    shape = ROUTES[name]
    if name == "synthetic":
        yield Route(*shape, {"device": "brainflow:synthetic"})
    elif name == "playback":
        rows = np.zeros((250 * 120, 19))
        rows[:, :8] = np.random.default_rng(0).normal(0, 20, (len(rows), 8))
        rows[:, 15], rows[:, 17] = np.arange(len(rows)), 1.7e9 + np.arange(len(rows)) / 250
        np.savetxt(folder / "unicorn.csv", rows, "%.4f", "\t")
        options = f"file={folder / 'unicorn.csv'},master_board=unicorn"
        yield Route(*shape, {"device": "brainflow:playback", "board_options": options})
    else:
        sent = None if name == "player" else folder / "sent"
        command = (
            ("tests.standins.amplifier", name, 4, sent)
            if sent
            else ("tests.standins.player", recording())
        )
        with running(sys.executable, "-m", *command, cwd=ROOT, stdin=subprocess.PIPE) as process:
            device = next(
                line.strip() for line in process.stdout if line.startswith(("lsl:", "dsi:"))
            )
            yield Route(
                *shape,
                {"profile": PROFILES[name]} if name in PROFILES else {"device": device},
                process,
                sent,
            )
