"""Choosing between a file's stamps, its counter and its declared rate, and reporting the choice."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers.delays import MOST_DRIFT
from drivers.errors import DriverError
from drivers.formats.timing.counters import SampleCounter
from drivers.formats.timing.stamp_rate import nominal_rate
from drivers.formats.timing.timeline import Timeline, timeline_from_count
from drivers.source import FloatArray

log = logging.getLogger(__name__)

NOTABLE_DELAY_SAMPLES = 2
"""Stamps that are later than this get a note. Less is ordinary jitter."""
MOST_LISTED_TIMES = 5
_NO_TIME_PASSED = "No time is taken to have passed there."


@dataclass(frozen=True)
class Timing:
    """The times and the rate chosen for a file's samples."""

    timeline: Timeline
    rate_hz: float
    """The file's own rate. A rate that the user states corrects it later."""
    notes: tuple[str, ...]
    """What was found and assumed, as sentences."""


def choose_timing(
    path: Path,
    count: int,
    stamped: Timeline | None,
    counter: SampleCounter | None,
    declared_hz: float | None,
    stated_hz: float | None,
    *,
    samples_word: str = "Samples",
) -> Timing:
    """Choose the timing of a file's `count` samples, and warn of gaps, resets and a wrong rate.

    `stamped` is the timeline that the file's stamps give, or None if it has no usable ones. The
    file gives `declared_hz` and the user `stated_hz`. Messages call the samples `samples_word`.
    """
    if stamped is None:
        timing, problems = _timing_without_stamps(path, count, counter, declared_hz or stated_hz)
    else:
        timing, problems = _timing_from_stamps(path, stamped, counter, declared_hz, stated_hz)
    if timing.timeline.lost.any():
        problems.append(_describe_gaps(path, timing.timeline, samples_word))
    for problem in problems:
        log.warning("%s", problem)
    return Timing(timing.timeline, timing.rate_hz, (*timing.notes, *problems))


def _timing_without_stamps(
    path: Path, count: int, counter: SampleCounter | None, rate_hz: float | None
) -> tuple[Timing, list[str]]:
    """Time the samples by their counter or their order. Also returns the problems to warn of."""
    if not rate_hz:
        raise DriverError(
            f"{path} does not give its sampling rate. State it with --rate; a Unicorn's is 250."
        )
    timeline = timeline_from_count(count, rate_hz, counter)
    if counter:
        source = f"the counter {counter.name!r}"
    else:
        source = "the samples' order, so a loss would not show"
    notes = (
        f"There are no usable stamps. Times come from {source}.",
        f"The rate is taken to be {rate_hz:g} Hz.",
    )
    problems = []
    if counter and len(counter.restarts):
        when = _at_times(timeline.times[counter.restarts])
        problems.append(f"The counter of {path} restarts {when}. {_NO_TIME_PASSED}")
    return Timing(timeline, rate_hz, notes), problems


def _timing_from_stamps(
    path: Path,
    stamped: Timeline,
    counter: SampleCounter | None,
    declared_hz: float | None,
    stated_hz: float | None,
) -> tuple[Timing, list[str]]:
    """Choose the rate to go with the stamps' timeline. Also returns the problems to warn of."""
    problems = []
    rate_hz = declared_hz or nominal_rate(stamped.rate_hz)
    if abs(rate_hz / stamped.rate_hz - 1) > MOST_DRIFT:
        rate_hz = nominal_rate(stamped.rate_hz)
        problems.append(
            f"{path} says {declared_hz:g} Hz, but its stamps give {rate_hz:g}; --rate overrides."
        )
    if stated_hz and stated_hz != rate_hz:
        rate_hz = stamped.rate_hz  # So that the correction starts from the times as they are.
    if len(stamped.resets):
        when = _at_times(stamped.resets)
        problems.append(f"The clock of {path} was reset {when}. {_NO_TIME_PASSED}")

    source = f"the counter {counter.name!r} and the stamps" if counter else "the stamps"
    notes = [f"Times come from {source}, which give a rate of {stamped.rate_hz:.3f} Hz."]
    if stamped.delay_seconds > NOTABLE_DELAY_SAMPLES / rate_hz:
        delay_ms = 1000 * stamped.delay_seconds
        notes.append(f"Stamps came up to {delay_ms:.0f} ms late and caught up, with no loss.")
    return Timing(stamped, rate_hz, tuple(notes)), problems


def _describe_gaps(path: Path, timeline: Timeline, samples_word: str) -> str:
    after_gaps = np.flatnonzero(timeline.lost)
    lost_seconds = timeline.lost.sum() / timeline.rate_hz
    gaps = "1 gap" if len(after_gaps) == 1 else f"{len(after_gaps)} gaps"
    when = _at_times(timeline.times[after_gaps - 1])
    return (
        f"{samples_word} are missing in {path}: {lost_seconds:.2f} s, in {gaps}, {when}. "
        "Later events stay in place."
    )


def _at_times(times: FloatArray) -> str:
    """Word the first few of `times` for a message, as in `at 1.5, 20.0 s`."""
    listed = ", ".join(f"{time:.1f}" for time in times[:MOST_LISTED_TIMES])
    if len(times) > MOST_LISTED_TIMES:
        return f"at {listed} s and later"
    return f"at {listed} s"
