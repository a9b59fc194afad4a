"""The trials that an SSVEP run is made of: their targets and their timing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from calibration.preprocessing.epochs import Preprocessing
from calibration.ssvep.model import STEP_SECONDS, window_starts


@dataclass(frozen=True)
class Trial:
    """One stretch of flicker, with what the subject is asked to do during it."""

    seconds: float
    state: str | None = None
    """One of "attend", "rest" and "baseline", or None in free control."""
    light: int | None = None
    """The index of the light to look at, if the task knows it."""
    target: str | None = None
    """The command to give, which the screen shows in a green box."""


def green_boxes(commands: int, rng: np.random.Generator) -> Iterator[int]:
    """Yield the index of each trial's target command, without end.

    Every command comes once, in random order, before any comes again.
    """
    while True:
        yield from rng.permutation(commands).tolist()


def windows_within(limit_seconds: float, preprocessing: Preprocessing) -> int:
    """The most windows that a decision may take within a trial's time limit. It is at least one."""
    return max(1, len(window_starts(preprocessing, limit_seconds)))


def seconds_to_decide(windows: float, preprocessing: Preprocessing) -> float:
    """The time from a trial's cue to the end of the last of its `windows`."""
    first_window_end_seconds = preprocessing.window_seconds[1]
    return (windows - 1) * STEP_SECONDS + first_window_end_seconds
