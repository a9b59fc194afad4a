"""Giving a source's samples their times, and telling the operator once of each correction."""

import logging

import numpy as np

from drivers.amplifiers.drift import DriftCorrector
from drivers.amplifiers.link import Claims, Packets
from drivers.amplifiers.timekeeping import SourceClock, Timekeeper
from drivers.amplifiers.true_rate import WINDOW_SECONDS, RateMeter, is_off
from drivers.source import FloatArray

log = logging.getLogger(__name__)

RATE_CHECK_SECONDS = 1.0
"""The time between looks at the source's rate."""


class SampleTimer:
    """Passes each pull through the source's clock, the timekeeper and the drift corrector.

    `rate_hz` is the rate at which the source truly sends. While that is not the rate that it
    claims, its stamps are ignored, since programs work stamps out from the claimed rate.
    """

    def __init__(self, claims: Claims, rate_hz: float) -> None:
        self._name = claims.name
        self._claimed_hz = claims.rate_hz or rate_hz
        self._rate_hz = rate_hz
        self._meter = RateMeter()
        self._next_rate_check = 0.0
        self._clock = SourceClock(rate_hz)
        self._timekeeper = Timekeeper(rate_hz)
        self._drift = DriftCorrector(rate_hz, claims.started)
        self._transport_seconds = 0.0
        """The delay that the stamps showed while they were sound. Times by arrival allow for it."""
        self._told: set[str] = set()

    def place(self, packets: Packets, arrival: float) -> FloatArray:
        """Take the next pull, and return the times of the samples that are settled by now."""
        self._meter.push(packets, arrival)
        earlier_times = self._follow_rate(arrival)
        bounds, has_jumped = self._read_clock(packets, arrival)
        if has_jumped:
            self._warn_once("The clock of %s has jumped. Each jump counts as a gap.")
            earlier_times = np.append(earlier_times, self._restart())
        if self._is_timed_by_arrival:
            bounds = bounds - self._transport_seconds

        lost = np.zeros(len(bounds)) if packets.lost is None else packets.lost.astype(float)
        times = self._timekeeper.place(bounds, lost, arrival - self._drift.correction_seconds)
        # Samples that are held may lie beyond a step of the stamps, which is no drift.
        if not (has_jumped or self._is_timed_by_arrival or self._timekeeper.is_holding):
            self._drift.observe(bounds[-1] + self._timekeeper.stamp_steps.offset_seconds, arrival)
        self._warn_of_corrections()
        return np.append(earlier_times, self._drift.correct(times))

    def flush(self) -> FloatArray:
        """Return times for the held samples, without waiting for later ones to confirm them."""
        return self._drift.correct(self._timekeeper.flush())

    @property
    def _ignores_stamps(self) -> bool:
        return is_off(self._rate_hz, self._claimed_hz)

    @property
    def _is_timed_by_arrival(self) -> bool:
        return self._ignores_stamps or self._clock.is_foreign

    def _read_clock(self, packets: Packets, arrival: float) -> tuple[FloatArray, bool]:
        """Upper bounds (samples,) on a pull's times, and whether its stamps have a new origin."""
        if self._ignores_stamps:
            return np.full(len(packets.values), arrival), False
        bounds, jump_index = self._clock.bounds(packets, arrival)
        stamp = bounds[-1] + self._timekeeper.stamp_steps.offset_seconds
        return bounds, jump_index is not None or self._drift.source_has_restarted(stamp, arrival)

    def _follow_rate(self, arrival: float) -> FloatArray:
        """Change to the source's rate, if it has changed. Return the times that this settles."""
        if arrival < self._next_rate_check:
            return np.zeros(0)
        self._next_rate_check = arrival + RATE_CHECK_SECONDS
        true_hz = self._meter.other_rate_hz(self._rate_hz, WINDOW_SECONDS - RATE_CHECK_SECONDS)
        if true_hz is None:
            return np.zeros(0)
        self._warn_once(
            "The rate of %s has changed: about %g samples a second arrive instead of %g. They "
            "are timed as they arrive, but may decode poorly. Mend the connection or the rate in "
            "the amplifier's program, or start another run.",
            true_hz,
            self._rate_hz,
        )
        self._rate_hz = true_hz
        self._clock = SourceClock(true_hz)
        return self._restart()

    def _restart(self) -> FloatArray:
        """Settle the held samples and return their times. Those that follow come after a gap."""
        times = self.flush()
        usual_lag = self._timekeeper.stamp_steps.usual_lag_seconds
        if usual_lag is not None:
            self._transport_seconds = max(0.0, usual_lag)
        self._timekeeper.restart(self._rate_hz, self._drift.correction_seconds)
        self._drift.restart()
        return times

    def _warn_of_corrections(self) -> None:
        if self._clock.is_foreign:
            self._warn_once(
                "The times of %s are not on LSL's clock, so its samples are timed as they arrive."
            )
        step_seconds = self._timekeeper.stamp_steps.last_step_seconds
        if step_seconds and not self._is_timed_by_arrival:
            self._warn_once(
                "The stamps of %s have stepped %s by %.2f s, while its samples arrive as before. "
                "That is corrected, as any further step will be.",
                "forward" if step_seconds > 0 else "back",
                abs(step_seconds),
            )
        if self._drift.slope:
            self._warn_once(
                "The stamps of %s drift from real time by %.1f ms a minute. They are now corrected "
                "by when samples arrive. If the drift is large, check the rate that is set in the "
                "amplifier's program.",
                abs(self._drift.slope) * 60_000,
            )

    def _warn_once(self, message: str, *details: object) -> None:
        """Log `message`, filled in with the source's name and `details`, the first time only."""
        if message not in self._told:
            self._told.add(message)
            log.warning(message, self._name, *details)
