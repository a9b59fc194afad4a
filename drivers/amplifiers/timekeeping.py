"""Even times on LSL's clock, from stamps that come in bursts, drift, jump, or belong to another clock."""

import math
from collections import deque
from statistics import median

import numpy as np

from drivers.amplifiers.link import Packets
from drivers.delays import (
    BLOCK_SECONDS,
    CONFIRM_SECONDS,
    MOST_DRIFT,
    lasting,
    per_second,
    tolerance_seconds,
)
from drivers.source import FloatArray

MOST_STRETCH = 0.2
RESET_GAP_SECONDS = 0.05


class SourceClock:
    """Gives each sample a time on LSL's clock, by which it had certainly been taken."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._last: tuple[float, float] | None = None
        self.is_foreign = False

    def bounds(self, packets: Packets, arrival: float) -> tuple[FloatArray, int | None]:
        """Upper bounds (samples,) on the samples' times, and the index after a jump of the source's clock, if any."""
        if packets.stamps is None or not np.isfinite(packets.stamps).all():
            return np.full(len(packets.values), arrival), None
        stamps = packets.stamps / per_second(packets.stamps)
        last_stamp, last_arrival = self._last or (stamps[0], arrival)
        steps, slack = np.diff(stamps, prepend=last_stamp), 0.25 + len(stamps) / self._rate_hz
        (jumps,) = np.nonzero((steps < -slack) | (steps > arrival - last_arrival + 1 + slack))
        if self._last is None or len(jumps):
            self.is_foreign = not -0.5 < arrival - stamps[-1] < (0.25 if self._last else 2.0)
        self._last = stamps[-1], arrival
        if len(jumps):
            return np.full(len(stamps), arrival), int(jumps[0])
        return np.minimum(stamps - stamps[-1], 0) + arrival if self.is_foreign else stamps, None


class Timekeeper:
    """Dejitters sample times: fits a line under their upper bounds, since a delay only ever makes a sample later."""

    def __init__(self, rate_hz: float) -> None:
        self._nominal = self._period = 1 / rate_hz
        self._line = math.nan
        """Where the last sample given out belongs."""
        self._owed = 0.0
        """How far its time fell short of that, since corrections are spread over the samples that follow."""
        self._bounds, self._steps = np.zeros(0), np.zeros(0)
        self._periods: deque[float] = deque(maxlen=120)
        self._jitters: deque[float] = deque([0.02] * 3, maxlen=21)
        self._lateness: list[float] = []
        self._block_steps = 0.0
        self._envelope: float | None = None
        self._tolerance = 0.05

    @property
    def true_rate_hz(self) -> float | None:
        return (
            1 / median(self._periods)
            if len(self._periods) >= 8 and median(self._periods) > 0
            else None
        )

    def place(self, bounds: FloatArray, lost: FloatArray) -> FloatArray:
        """Take new samples' time bounds and the count lost before each. Give the times now settled, oldest first."""
        self._bounds, self._steps = (
            np.append(self._bounds, bounds),
            np.append(self._steps, 1 + lost),
        )
        if math.isnan(self._line):
            self._line = float((self._bounds - self._steps.cumsum() * self._period).min())
        self._lateness.append(float(self._late()[-len(bounds) :].min()))
        placed = []
        while len(self._bounds):
            least_from_here = lasting(self._late())
            if on_time := int((least_from_here <= self._tolerance).sum()):
                if least_from_here[0] < -self._tolerance:
                    self._shift(least_from_here[0], gradually=True)
                placed.append(self._release(on_time))
            elif self._bounds[-1] - self._bounds[0] > CONFIRM_SECONDS:
                self._shift(least_from_here[0], gradually=False)
            else:
                break
        if self._block_steps * self._period >= BLOCK_SECONDS:
            self._adjust()
        return np.concatenate([np.zeros(0), *placed])

    def flush(self) -> FloatArray:
        """Give the times of all held samples, taking their lateness for a loss. For when the stream goes silent."""
        if not len(self._bounds):
            return np.zeros(0)
        self._shift(max(0.0, self._late().min()), gradually=False)
        return self._release(len(self._bounds))

    def break_off(self, moved_seconds: float = 0.0) -> None:
        """Insert a gap, so that an epoch over it is rejected. `moved_seconds` was added to the last time given."""
        self._shift(RESET_GAP_SECONDS + moved_seconds, gradually=False)

    def _late(self) -> FloatArray:
        late: FloatArray = self._bounds - self._line - self._steps.cumsum() * self._period
        return late

    def _shift(self, seconds: float, *, gradually: bool) -> None:
        self._line += seconds
        self._owed += seconds * gradually
        self._lateness = [abs(late - seconds) for late in self._lateness[-1:]]

    def _release(self, count: int) -> FloatArray:
        steps = self._steps[:count].cumsum()
        repaid = MOST_STRETCH * self._period * np.arange(1, count + 1)
        owed = np.sign(self._owed) * np.maximum(0, abs(self._owed) - repaid)
        times: FloatArray = self._line + steps * self._period - owed
        self._line, self._owed = self._line + steps[-1] * self._period, float(owed[-1])
        self._block_steps += steps[-1]
        self._bounds, self._steps = self._bounds[count:], self._steps[count:]
        return times

    def _adjust(self) -> None:
        """Follow the drift. Medians over blocks are blind to the odd gap or stall."""
        least = min(self._lateness)
        if self._envelope is not None:
            self._periods.append((self._line + least - self._envelope) / self._block_steps)
            drift = (
                (median(self._periods) / self._nominal - 1)
                * len(self._periods)
                / (len(self._periods) + 1)
            )
            self._period = self._nominal * (1 + float(np.clip(drift, -MOST_DRIFT, MOST_DRIFT)))
        self._envelope, self._block_steps = self._line + least, 0.0
        self._jitters.append(float(np.percentile(np.abs(self._lateness), 75)))
        self._tolerance = tolerance_seconds(self._period, median(self._jitters))
        if least <= self._tolerance:
            self._shift(least / 2, gradually=True)
        self._lateness = []
