"""Lost samples, as a recorded sample counter shows them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from drivers.channel_kinds import is_counting
from drivers.source import FloatArray, IntArray

LONGEST_REPEAT = 4
"""A counter that goes back by no more than this has repeated a packet, and not skipped nearly a whole turn."""
MOST_LOST = 10_000_000
"""A counter that skips more than this has started afresh."""


@dataclass(frozen=True)
class Counter:
    name: str
    lost: FloatArray
    """(samples,): how many are missing before each."""
    repeated: FloatArray
    """(samples,): how many numbers come again at each. Only stamps can tell that from a loss of nearly a turn."""
    turn: int | None
    """The samples after which it wraps, if it does."""
    restarts: IntArray
    """The samples at which it starts afresh, so that it does not tell what was lost there."""

    @property
    def is_the_devices(self) -> bool:
        """False if it neither wraps nor skips, for then it may only number the rows."""
        return self.turn is not None or bool(self.lost.any())


def best_counter(candidates: Iterable[tuple[str, FloatArray]]) -> Counter | None:
    """Among named columns that may count samples, the one that tells most."""
    # An unreadable number is given that of the row before, and so counts as garbled.
    filled = (
        (name, np.where(np.isnan(values), np.roll(values, 1), values))
        for name, values in candidates
    )
    counters = [_read(name, values) for name, values in filled if is_counting(values)]
    return max(counters, key=lambda counter: counter.is_the_devices, default=None)


def _read(name: str, values: FloatArray) -> Counter:
    stride = (
        1 if (np.diff(values) == 1).mean() > 0.5 else 2
    )  # OpenBCI's Daisy takes two numbers for each sample.
    counts = values // stride
    steps = np.diff(counts)
    turn = _turn(counts)
    # One garbled number, between two that fit each other, is no loss.
    across = steps[:-1] + steps[1:]
    (garbled,) = np.nonzero(
        ((across % turn if turn else across) == 2) & (steps[:-1] != 1) & (steps[1:] != 1)
    )
    steps[garbled] = steps[garbled + 1] = 1
    repeated = (1 - steps) % turn if turn else 1 - steps
    repeated = np.where((repeated > 0) & (repeated <= LONGEST_REPEAT), repeated, 0)
    lost = (steps + repeated - 1) % turn if turn else steps + repeated - 1
    afresh = (lost < 0) | (lost > MOST_LOST)
    return Counter(
        name,
        np.append(0, np.where(afresh, 0, lost)),
        np.append(0, repeated),
        turn,
        np.flatnonzero(afresh) + 1,
    )


def _turn(counts: FloatArray) -> int | None:
    """The length of the counter's cycle: one that is short or recurs, or else a power of two."""
    steps = np.diff(counts)
    lengths, times_seen = np.unique(1 - steps[steps < -LONGEST_REPEAT], return_counts=True)
    if not len(lengths):
        return None
    commonest = int(lengths[times_seen.argmax()])
    is_short = counts.min() == 0 and commonest == counts.max() + 1 <= 256
    if is_short or (times_seen.max() > 1 and commonest > np.ptp(np.percentile(counts, [1, 99]))):
        return commonest
    whole = 1 << int(counts.max()).bit_length()
    return whole if counts.min() >= 0 and (whole <= 256 or whole in lengths) else None
