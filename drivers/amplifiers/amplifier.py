"""Any amplifier's samples as EEG: the right channels, in microvolts, evenly timed by LSL."""

import logging
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from pylsl import local_clock

from drivers.amplifiers.drift import DriftCorrector
from drivers.amplifiers.link import AmplifierLink, Packets
from drivers.amplifiers.timekeeping import SourceClock, Timekeeper
from drivers.delays import MOST_DRIFT
from drivers.errors import DriverError
from drivers.source import Chunk, FloatArray, Overrides, Signal, choose_channels
from drivers.units import microvolts_per_unit

log = logging.getLogger(__name__)

PREVIEW_SECONDS = 1.0
"""The EEG that is read on opening, to judge the source's unit and rate."""
PREVIEW_TIMEOUT_SECONDS = 6.0
BACKLOG_SECONDS = 0.2 * PREVIEW_SECONDS
"""Samples that arrive this soon after the first may have been queued, and overstate the rate."""
FEWEST_COUNTED_PULLS = 4
"""With fewer pulls than this after the backlog, the rate is measured over the whole preview."""
PLAUSIBLE_RATE_RATIOS = (0.55, 1.8)
"""Bounds on the measured rate over the nominal one. A preview is too short to show more than that
the rate is off by a factor of two."""
RECONNECT_SECONDS = 1.5
"""The silence after which the link is reconnected, and the time between attempts."""


class _Pull(NamedTuple):
    """The packets of one pull, and when they arrived on LSL's clock."""

    packets: Packets
    arrival: float


class Amplifier:
    """Reads timed chunks of EEG from a link, and reconnects the link when it goes silent.

    It owns the link, and closes it if opening fails.
    """

    def __init__(self, link: AmplifierLink, stated: Overrides) -> None:
        self._link = link
        self.identity = link.claims.identity
        self._preview_chunk: Chunk | None = None
        self._last_arrival = local_clock()
        self._last_contact = self._last_arrival
        """When samples last arrived, or a reconnection was last tried."""
        self._warned_of_rate = False
        self._warned_of_drift = False
        try:
            self._open(stated)
        except BaseException:
            link.close()
            raise

    def read(self) -> Chunk | None:
        """Wait for the next samples. Return None after a fraction of a second without any."""
        if self._preview_chunk:
            chunk = self._preview_chunk
            self._preview_chunk = None
            return chunk
        if packets := self._link.pull():
            arrival = local_clock()
            self._note_arrival(arrival)
            return self._take_chunk(self._hold_and_time(packets, arrival))
        if local_clock() - self._last_arrival > RECONNECT_SECONDS and len(self._held):
            return self._take_chunk(self._time_all_held())
        if local_clock() - self._last_contact > RECONNECT_SECONDS:
            with suppress(DriverError):
                self._link.reconnect()
            self._last_contact = local_clock()
        return None

    def close(self) -> list[Chunk]:
        """Close the link, and return the samples that were received but not yet read."""
        self._link.close()
        unread = [self._preview_chunk, self._take_chunk(self._time_all_held())]
        return [chunk for chunk in unread if chunk]

    def _open(self, stated: Overrides) -> None:
        """Settle the channels, rate and unit from a preview, which becomes the first chunk."""
        claims = self._link.claims
        columns = choose_channels(claims.name, claims.labels, claims.is_eeg, stated)
        self._columns = list(columns.values())
        preview = self._read_preview()

        rate_hz = stated.rate_hz or claims.rate_hz
        _check_rate(claims.name, rate_hz, _arrival_rate_hz(preview))
        if claims.rate_hz not in (0, rate_hz):
            log.warning(
                "%g Hz is used for %s, as you stated, but it says %g Hz.",
                rate_hz,
                claims.name,
                claims.rate_hz,
            )
        self.signal = Signal(claims.name, tuple(columns), rate_hz, claims.simulated)

        values = np.vstack([pull.packets.values for pull in preview])[:, self._columns]
        claimed_unit = claims.units[self._columns[0]]
        self._scale = microvolts_per_unit(claims.name, values, rate_hz, claimed_unit, stated)
        self._start_timing(preview)

    def _read_preview(self) -> list[_Pull]:
        """Pull packets until their arrivals span `PREVIEW_SECONDS`."""
        pulls: list[_Pull] = []
        deadline = local_clock() + PREVIEW_TIMEOUT_SECONDS
        while not pulls or pulls[-1].arrival - pulls[0].arrival < PREVIEW_SECONDS:
            if local_clock() > deadline:
                raise DriverError(
                    f"Found {self._link.claims.name}, but it sends no EEG. Start the amplifier."
                )
            if packets := self._link.pull():
                pulls.append(_Pull(packets, local_clock()))
        return pulls

    def _start_timing(self, preview: list[_Pull]) -> None:
        """Set up the three stages that time samples, and pass the preview through them."""
        rate_hz = self.signal.rate_hz
        self._clock = SourceClock(rate_hz)
        self._timekeeper = Timekeeper(rate_hz)
        self._drift = DriftCorrector(rate_hz, self._link.claims.started)
        self._held = np.zeros((0, len(self._columns)), np.float32)
        """Samples in microvolts (samples, channels) whose times are not yet settled."""
        times = [self._hold_and_time(pull.packets, pull.arrival) for pull in preview]
        self._preview_chunk = self._take_chunk(np.concatenate(times))
        self._note_arrival(local_clock())
        if self._clock.is_foreign:
            log.warning(
                "The times of %s are not on LSL's clock, so its samples are timed as they arrive.",
                self.signal.name,
            )

    def _note_arrival(self, arrival: float) -> None:
        self._last_arrival = arrival
        self._last_contact = arrival

    def _hold_and_time(self, packets: Packets, arrival: float) -> FloatArray:
        """Hold the packets' samples. Return the times of the held samples that can be timed yet."""
        with np.errstate(all="ignore"):
            microvolts = (packets.values[:, self._columns] * self._scale).astype(np.float32)
        self._held = np.vstack([self._held, microvolts])
        bounds, jump_index = self._clock.bounds(packets, arrival)
        lost = np.zeros(len(bounds)) if packets.lost is None else packets.lost.astype(float)

        times_before_jump = np.zeros(0)
        if jump_index is not None or self._drift.source_has_restarted(bounds[-1], arrival):
            log.warning("The clock of %s has jumped. That counts as a gap.", self.signal.name)
            times_before_jump = self._time_all_held()
            self._timekeeper.insert_gap(self._drift.correction_seconds)
            self._drift.restart()
        elif not self._clock.is_foreign:
            self._drift.observe(bounds[-1], arrival)
        times = self._drift.correct(self._timekeeper.place(bounds, lost))
        self._warn_once_of_drift()
        self._warn_once_of_wrong_rate()
        return np.concatenate([times_before_jump, times])

    def _time_all_held(self) -> FloatArray:
        """Return times for the held samples, without waiting for later ones to confirm them."""
        return self._drift.correct(self._timekeeper.flush())

    def _take_chunk(self, times: FloatArray) -> Chunk | None:
        """Remove the oldest held samples, one for each of `times`, and return them as a chunk."""
        if not len(times):
            return None
        samples = self._held[: len(times)]
        self._held = self._held[len(times) :]
        return Chunk(samples, times)

    def _warn_once_of_drift(self) -> None:
        if self._warned_of_drift or not self._drift.slope:
            return
        self._warned_of_drift = True
        log.warning(
            "The stamps of %s drift from real time by %.1f ms a minute. They are now corrected by "
            "when samples arrive. If the drift is large, check the rate that is set in the "
            "amplifier's program.",
            self.signal.name,
            abs(self._drift.slope) * 60_000,
        )

    def _warn_once_of_wrong_rate(self) -> None:
        true_hz = self._timekeeper.true_rate_hz
        if self._warned_of_rate or not true_hz:
            return
        if abs(true_hz / self.signal.rate_hz - 1) > 2 * MOST_DRIFT:
            self._warned_of_rate = True
            log.warning(_wrong_rate_message(self.signal.name, self.signal.rate_hz, true_hz))


def _arrival_rate_hz(preview: list[_Pull]) -> float:
    """The samples that arrive in a second, leaving out the first pulls, which may be a backlog."""
    backlog_end = preview[0].arrival + BACKLOG_SECONDS
    pulls = [pull for pull in preview if pull.arrival > backlog_end]
    if len(pulls) < FEWEST_COUNTED_PULLS:
        pulls = preview
    samples = sum(len(pull.packets.values) for pull in pulls[1:])
    return samples / (pulls[-1].arrival - pulls[0].arrival)


def _check_rate(name: str, rate_hz: float, arriving_hz: float) -> None:
    """Raise DriverError if the nominal rate is missing, or far from the rate of arrival."""
    if not rate_hz:
        raise DriverError(
            f"No rate is given by {name}; about {arriving_hz:.0f} samples a second arrive. "
            "State the rate with --rate, or with a --profile such as biopac."
        )
    lowest, highest = PLAUSIBLE_RATE_RATIOS
    if not lowest < arriving_hz / rate_hz < highest:
        raise DriverError(_wrong_rate_message(name, rate_hz, arriving_hz))


def _wrong_rate_message(name: str, rate_hz: float, arriving_hz: float) -> str:
    return (
        f"The rate of {name} should be {rate_hz:g} Hz, but about {arriving_hz:.0f} samples a "
        "second arrive. State the true rate with --rate, or mend the connection."
    )
