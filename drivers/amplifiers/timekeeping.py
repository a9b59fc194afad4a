"""Even times on LSL's clock, from stamps that come in bursts, drift, jump, or use another clock.

`SourceClock` turns stamps into upper bounds on the samples' times. `Timekeeper` fits a line under
those bounds. A sample's *lateness* is how far its bound lies above that line. A *pull* is the
samples of one read from the source. The line is refitted after each *block* of `BLOCK_SECONDS`.
"""

import math
from collections import deque
from statistics import median

import numpy as np

from drivers.amplifiers.link import Packets
from drivers.amplifiers.stamp_steps import StampSteps
from drivers.delays import (
    BLOCK_SECONDS,
    CONFIRM_SECONDS,
    MOST_DRIFT,
    lasting_part,
    tolerance_seconds,
    units_per_second,
)
from drivers.source import FloatArray

STAMP_SLACK_SECONDS = 1.25
"""Stamps may step by this much, plus the length of their pull, and not count as a jump. The
timekeeper undoes such a step without a gap."""
MOST_LEAD_SECONDS = 0.5
"""A stamp further ahead of its arrival is not on LSL's clock."""
MOST_FIRST_LAG_SECONDS = 2.0
"""A first stamp further behind its arrival is not on LSL's clock.

The limit is generous, since the first samples may come from a backlog.
"""
MOST_LAG_AFTER_JUMP_SECONDS = 0.25
"""After a jump, a stamp further behind its arrival is not on LSL's clock."""

MOST_STRETCH = 0.2
"""The share of a period by which a step may change to make up a correction, and not be a gap."""
FAR_AHEAD_SECONDS = 0.1
"""Times that lead the line by more than this are corrected at the pace of `MOST_SQUEEZE`."""
MOST_SQUEEZE = 0.9
"""The share by which a step may shrink while times are far ahead, as when a source speeds up."""
RESET_GAP_SECONDS = 0.05
"""The gap that a restart leaves in the times, so that any epoch across it is rejected."""
KEPT_PERIODS = 120
"""The rate is the median over this many blocks, which last a minute."""
KEPT_JITTERS = 21
"""The tolerance follows the median jitter of this many blocks."""
JITTER_PERCENTILE = 75
"""A block's jitter is this percentile of its pulls' distances from the line."""
FIRST_JITTERS_SECONDS = (0.02, 0.02, 0.02)
"""Generous guesses, which keep early bursts from being taken for losses."""
FIRST_TOLERANCE_SECONDS = 0.05
"""The lateness that counts as on time until the first block has been measured."""


class SourceClock:
    """Gives each sample a time on LSL's clock, by which it had certainly been taken."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._last_stamp_and_arrival: tuple[float, float] | None = None
        self.is_foreign = False
        """Whether the stamps are on another clock than LSL's, so that only their spacing counts."""

    def bounds(self, packets: Packets, arrival: float) -> tuple[FloatArray, int | None]:
        """Take the next pull, and return upper bounds (samples,) on its samples' times.

        Also returns the index of the first sample after a jump that moves the bounds, or None.
        """
        all_at_arrival = np.full(len(packets.values), arrival)
        if packets.stamps is None or not np.isfinite(packets.stamps).all():
            return all_at_arrival, None
        stamps = packets.stamps / units_per_second(packets.stamps)
        jump_index = self._find_jump(stamps, arrival)
        lag = arrival - stamps[-1]
        was_foreign = self.is_foreign
        if self._last_stamp_and_arrival is None:
            self.is_foreign = not -MOST_LEAD_SECONDS < lag < MOST_FIRST_LAG_SECONDS
        elif jump_index is not None:
            self.is_foreign = not -MOST_LEAD_SECONDS < lag < MOST_LAG_AFTER_JUMP_SECONDS
        self._last_stamp_and_arrival = (stamps[-1], arrival)

        if jump_index is not None:
            is_still_timed_by_arrival = was_foreign and self.is_foreign
            return all_at_arrival, None if is_still_timed_by_arrival else jump_index
        if self.is_foreign:
            return np.minimum(stamps - stamps[-1], 0) + arrival, None
        return stamps, None

    def _find_jump(self, stamps: FloatArray, arrival: float) -> int | None:
        """The index of the first stamp that goes back, or ahead by more time than has passed."""
        last_stamp, last_arrival = self._last_stamp_and_arrival or (stamps[0], arrival)
        steps = np.diff(stamps, prepend=last_stamp)
        slack = STAMP_SLACK_SECONDS + len(stamps) / self._rate_hz
        longest_step = arrival - last_arrival + slack
        jumps = np.flatnonzero((steps < -slack) | (steps > longest_step))
        return int(jumps[0]) if len(jumps) else None


class Timekeeper:
    """Dejitters sample times by fitting a line under their upper bounds.

    The line goes under them because a delay only ever makes a sample later. Late samples are held
    until the stream either catches up, which shows a delay, or stays late, which shows a loss.
    If they arrive as before, though, it is their stamps that have stepped, and that is undone.
    """

    def __init__(self, rate_hz: float) -> None:
        self.stamp_steps = StampSteps()
        self._nominal_period = 1 / rate_hz
        self._period = self._nominal_period
        self._line_time = math.nan
        """The time on the line of the last sample that was released."""
        self._owed_seconds = 0.0
        """How far that sample's time fell short of the line, since corrections come gradually."""
        self._tolerance_seconds = FIRST_TOLERANCE_SECONDS

        self._bounds = np.zeros(0)
        """The upper bound on each held sample's time."""
        self._arrivals = np.zeros(0)
        self._steps = np.zeros(0)
        """The periods from the sample before to each held one: 1, plus any known to be lost."""

        self._block_lateness: list[float] = []
        """The least lateness of each pull in the current block."""
        self._block_steps = 0.0
        self._last_envelope: float | None = None
        """The line's time at the end of the last block, plus that block's least lateness."""
        self._block_periods: deque[float] = deque(maxlen=KEPT_PERIODS)
        self._block_jitters: deque[float] = deque(FIRST_JITTERS_SECONDS, maxlen=KEPT_JITTERS)

    @property
    def is_holding(self) -> bool:
        return bool(len(self._bounds))

    def place(self, bounds: FloatArray, lost: FloatArray, arrival: float) -> FloatArray:
        """Take a pull's time bounds (n,), the count of samples lost before each, and its arrival.

        Returns the times of the held samples that are settled by now, oldest first.
        """
        self._bounds = np.append(self._bounds, bounds + self.stamp_steps.offset_seconds)
        self._arrivals = np.append(self._arrivals, np.full(len(bounds), arrival))
        self._steps = np.append(self._steps, 1 + lost)
        if math.isnan(self._line_time):
            self._line_time = float((self._bounds - self._steps.cumsum() * self._period).min())
        self._block_lateness.append(float(self._lateness()[-len(bounds) :].min()))
        times = self._release_settled()
        if self._block_steps * self._period >= BLOCK_SECONDS:
            self._finish_block()
        return times

    def flush(self) -> FloatArray:
        """Release all held samples, taking their lateness for a loss. For a stream gone silent."""
        if not len(self._bounds):
            return np.zeros(0)
        if step_seconds := self._stamp_step(self._lateness().min()):
            self._undo_stamp_step(step_seconds)
        self._move_line(max(0.0, self._lateness().min()), gradually=False)
        return self._release(len(self._bounds))

    def restart(self, rate_hz: float, moved_seconds: float = 0.0) -> None:
        """Expect bounds of a new origin, at `rate_hz`, after a gap that rejects any epoch over it.

        `moved_seconds` is what the caller added to the last time that it was given.
        """
        self._move_line(RESET_GAP_SECONDS + moved_seconds, gradually=False)
        self.stamp_steps.restart()
        if 1 / rate_hz != self._nominal_period:
            self._nominal_period = 1 / rate_hz
            self._period = self._nominal_period
            self._block_periods.clear()
            self._last_envelope = None

    def _line_times(self) -> FloatArray:
        """The time on the line of each held sample."""
        times: FloatArray = self._line_time + self._steps.cumsum() * self._period
        return times

    def _lateness(self) -> FloatArray:
        """The seconds by which each held sample's bound lies above the line."""
        return self._bounds - self._line_times()

    def _release_settled(self) -> FloatArray:
        """Release the samples that are on time, or that have been off the line for long enough."""
        released = [np.zeros(0)]
        while len(self._bounds):
            lasting_lateness = lasting_part(self._lateness())
            least_lateness = lasting_lateness[0]
            step_seconds = self._stamp_step(least_lateness)
            on_time_count = int((lasting_lateness <= self._tolerance_seconds).sum())
            if on_time_count and not step_seconds:
                is_line_too_late = least_lateness < -self._tolerance_seconds
                if is_line_too_late:
                    self._move_line(least_lateness, gradually=True)
                last = on_time_count - 1
                self.stamp_steps.note_lag(self._arrivals[last] - self._bounds[last])
                released.append(self._release(on_time_count))
            elif not self._has_held_long_enough():
                break
            elif step_seconds:
                self._undo_stamp_step(step_seconds)
            else:
                self._move_line(least_lateness, gradually=False)  # Samples were lost.
        return np.concatenate(released)

    def _has_held_long_enough(self) -> bool:
        """Whether the held samples span `CONFIRM_SECONDS`.

        The span is that of their bounds. If any lies under the line, it is their count in periods.
        """
        if self._arrivals[-1] == self._arrivals[0]:
            return False  # One pull confirms nothing, however long it is.
        if self._lateness().min() < 0:
            return bool(self._steps[1:].sum() * self._period > CONFIRM_SECONDS)
        return bool(self._bounds[-1] - self._bounds[0] > CONFIRM_SECONDS)

    def _stamp_step(self, least_lateness: float) -> float:
        """The seconds by which the held samples' stamps seem to have stepped forward, or zero."""
        if abs(least_lateness) <= self._tolerance_seconds:
            return 0.0
        least_lag = (self._arrivals - self._line_times()).min()
        return self.stamp_steps.step_seconds(least_lateness, least_lag)

    def _undo_stamp_step(self, seconds: float) -> None:
        """Move all held bounds back. Any from before the step then pass for delayed ones."""
        self.stamp_steps.undo(seconds)
        self._bounds = self._bounds - seconds
        self._block_lateness = [float(self._lateness().min())]

    def _move_line(self, seconds: float, *, gradually: bool) -> None:
        """Move the line later. Times follow it `gradually`, or else at once, which leaves a gap."""
        self._line_time += seconds
        if gradually:
            self._owed_seconds += seconds
        self._block_lateness = [abs(late - seconds) for late in self._block_lateness[-1:]]

    def _release(self, count: int) -> FloatArray:
        """Stop holding the oldest `count` samples, and return their times."""
        steps = self._steps[:count].cumsum()
        share = MOST_SQUEEZE if self._owed_seconds < -FAR_AHEAD_SECONDS else MOST_STRETCH
        repaid = share * self._period * np.arange(1, count + 1)
        owed = np.sign(self._owed_seconds) * np.maximum(0, abs(self._owed_seconds) - repaid)
        times: FloatArray = self._line_time + steps * self._period - owed
        self._line_time += steps[-1] * self._period
        self._owed_seconds = float(owed[-1])
        self._block_steps += steps[-1]
        self._bounds = self._bounds[count:]
        self._arrivals = self._arrivals[count:]
        self._steps = self._steps[count:]
        return times

    def _finish_block(self) -> None:
        """Refit the period, the tolerance and the line to a block's lateness, and start another.

        It takes medians over blocks, which are blind to the odd gap or stall.
        """
        least_lateness = min(self._block_lateness)
        envelope = self._line_time + least_lateness
        if self._last_envelope is not None:
            self._block_periods.append((envelope - self._last_envelope) / self._block_steps)
            self._period = self._fitted_period()
        self._last_envelope = envelope

        jitter = float(np.percentile(np.abs(self._block_lateness), JITTER_PERCENTILE))
        self._block_jitters.append(jitter)
        self._tolerance_seconds = tolerance_seconds(self._period, median(self._block_jitters))
        if least_lateness <= self._tolerance_seconds:
            self._move_line(least_lateness / 2, gradually=True)
        self._block_steps = 0.0
        self._block_lateness = []
        self.stamp_steps.finish_block()

    def _fitted_period(self) -> float:
        """The blocks' median period, shrunk towards the nominal one while they are few."""
        count = len(self._block_periods)
        drift = median(self._block_periods) / self._nominal_period - 1
        shrunk_drift = drift * count / (count + 1)
        return self._nominal_period * (1 + float(np.clip(shrunk_drift, -MOST_DRIFT, MOST_DRIFT)))
