"""Choosing between a file's stamps, its counter and its declared rate, and saying what was found."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers.delays import MOST_DRIFT
from drivers.errors import DriverError
from drivers.formats.timing.counters import Counter
from drivers.formats.timing.stamp_rate import nominal_rate
from drivers.formats.timing.timeline import Timeline, by_count

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Timing:
    timeline: Timeline
    rate_hz: float
    """The file's own rate, which a stated one later corrects."""
    notes: tuple[str, ...]


def settle_timing(
    path: Path,
    count: int,
    stamped: Timeline | None,
    counter: Counter | None,
    declared_hz: float | None,
    stated_hz: float | None,
    *,
    what: str = "Samples",
) -> Timing:
    """The timing of `count` samples: `stamped`, if the file has usable stamps. `what` is the file's word for them."""
    troubles = []
    if stamped is None:
        if not (rate_hz := declared_hz or stated_hz):
            raise DriverError(
                f"{path} does not give its sampling rate. State it with --rate; a Unicorn's is 250."
            )
        timeline = by_count(count, rate_hz, counter)
        source = (
            f"the counter {counter.name!r}"
            if counter
            else "the samples' order, so a loss would not show"
        )
        notes = [
            f"There are no usable stamps. Times come from {source}.",
            f"The rate is taken to be {rate_hz:g} Hz.",
        ]
        if counter and len(counter.restarts):
            troubles.append(
                f"The counter of {path} restarts {_at(timeline.times[counter.restarts])}. {_JOINED}"
            )
    else:
        timeline, rate_hz = stamped, declared_hz or nominal_rate(stamped.rate_hz)
        if abs(rate_hz / stamped.rate_hz - 1) > MOST_DRIFT:
            rate_hz = nominal_rate(stamped.rate_hz)
            troubles.append(
                f"{path} says {declared_hz:g} Hz, but its stamps give {rate_hz:g}; --rate overrides."
            )
        if stated_hz and stated_hz != rate_hz:
            rate_hz = stamped.rate_hz  # So that the correction starts from the times as they are.
        source = f"the counter {counter.name!r} and the stamps" if counter else "the stamps"
        notes = [f"Times come from {source}, which give a rate of {stamped.rate_hz:.3f} Hz."]
        if stamped.delay_seconds > 2 / rate_hz:
            notes.append(
                f"Stamps came up to {1000 * stamped.delay_seconds:.0f} ms late and caught up, with no loss."
            )
        if len(stamped.resets):
            troubles.append(f"The clock of {path} was reset {_at(stamped.resets)}. {_JOINED}")
    if len(gaps := np.flatnonzero(timeline.lost)):
        troubles.append(
            f"{what} are missing in {path}: {timeline.lost.sum() / timeline.rate_hz:.2f} s, in {len(gaps)} "
            f"gap{'s' * (len(gaps) > 1)}, {_at(timeline.times[gaps - 1])}. Later events stay in place."
        )
    for trouble in troubles:
        log.warning("%s", trouble)
    return Timing(timeline, rate_hz, (*notes, *troubles))


_JOINED = "No time is taken to have passed there."


def _at(times: np.ndarray) -> str:
    return (
        "at "
        + ", ".join(f"{time:.1f}" for time in times[:5])
        + (" s and later" if len(times) > 5 else " s")
    )
