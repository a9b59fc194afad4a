"""Any amplifier's samples as EEG: the right channels, in microvolts, evenly timed on LSL's clock."""

import logging
from contextlib import suppress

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

PREVIEW_SECONDS, PATIENCE_SECONDS = 1.0, 6.0
RECONNECT_SECONDS = 1.5


class Amplifier:
    """Reads timed chunks of EEG from a link, and reconnects it. It owns the link, and closes it if opening fails."""

    def __init__(self, link: AmplifierLink, stated: Overrides) -> None:
        self._link = link
        self.identity = link.claims.identity
        self._first: Chunk | None = None
        try:
            self._open(stated)
        except BaseException:
            link.close()
            raise

    def read(self) -> Chunk | None:
        """Wait for the next samples, but give None after a fraction of a second without any."""
        if first := self._first:
            self._first = None
            return first
        if packets := self._link.pull():
            self._heard = self._tried = local_clock()
            return self._chunk(self._place(packets, self._heard))
        if local_clock() - self._heard > RECONNECT_SECONDS and len(self._held):
            return self._chunk(self._flush())
        if local_clock() - self._tried > RECONNECT_SECONDS:
            with suppress(DriverError):
                self._link.reconnect()
            self._tried = local_clock()
        return None

    def close(self) -> list[Chunk]:
        """Close the link, and give the samples that were received but not yet read."""
        self._link.close()
        return list(filter(None, [self._first, self._chunk(self._flush())]))

    def _open(self, stated: Overrides) -> None:
        claims = self._link.claims
        columns = choose_channels(claims.name, claims.labels, claims.is_eeg, stated)
        self._columns = list(columns.values())
        preview = self._preview()
        rate_hz = _rate(claims.name, stated.rate_hz or claims.rate_hz, preview)
        if claims.rate_hz not in (0, rate_hz):
            log.warning(
                "%g Hz is used for %s, as you stated, but it says %g Hz.",
                rate_hz,
                claims.name,
                claims.rate_hz,
            )
        self.signal = Signal(claims.name, tuple(columns), rate_hz, claims.simulated)
        values = np.vstack([packets.values for packets, _ in preview])[:, self._columns]
        self._scale = microvolts_per_unit(
            claims.name, values, rate_hz, claims.units[self._columns[0]], stated
        )
        self._clock, self._timekeeper = SourceClock(rate_hz), Timekeeper(rate_hz)
        self._held = np.zeros((0, len(columns)), np.float32)
        self._drift = DriftCorrector(rate_hz, claims.started)
        self._warned_of_rate = self._warned_of_drift = False
        self._first = self._chunk(np.concatenate([self._place(*pulled) for pulled in preview]))
        self._heard = self._tried = local_clock()
        if self._clock.is_foreign:
            log.warning(
                "The times of %s are not on LSL's clock, so its samples are timed as they arrive.",
                claims.name,
            )

    def _preview(self) -> list[tuple[Packets, float]]:
        """The first samples, from which the scale and the rate are judged."""
        pulled: list[tuple[Packets, float]] = []
        deadline = local_clock() + PATIENCE_SECONDS
        while not pulled or pulled[-1][1] - pulled[0][1] < PREVIEW_SECONDS:
            if local_clock() > deadline:
                raise DriverError(
                    f"Found {self._link.claims.name}, but it sends no EEG. Start the amplifier."
                )
            if packets := self._link.pull():
                pulled.append((packets, local_clock()))
        return pulled

    def _place(self, packets: Packets, arrival: float) -> FloatArray:
        """Hold the packets' samples, and give the times of those held samples that can be timed by now."""
        with np.errstate(all="ignore"):
            self._held = np.vstack(
                [self._held, (packets.values[:, self._columns] * self._scale).astype(np.float32)]
            )
        bounds, reset = self._clock.bounds(packets, arrival)
        lost = np.zeros(len(bounds)) if packets.lost is None else packets.lost.astype(float)
        before = np.zeros(0)
        if reset is not None or self._drift.counts_afresh(bounds[-1], arrival):
            log.warning("The clock of %s has jumped. That counts as a gap.", self.signal.name)
            before = self._flush()
            self._timekeeper.break_off(self._drift.correction)
            self._drift.restart()
        elif not self._clock.is_foreign:
            self._drift.observe(bounds[-1], arrival)
        times: FloatArray = np.concatenate(
            [before, self._drift.correct(self._timekeeper.place(bounds, lost))]
        )
        self._warn_of_timing()
        return times

    def _flush(self) -> FloatArray:
        return self._drift.correct(self._timekeeper.flush())

    def _warn_of_timing(self) -> None:
        if self._drift.slope and not self._warned_of_drift:
            self._warned_of_drift = True
            log.warning(
                "The stamps of %s drift from real time by %.1f ms a minute. They are now corrected by when samples "
                "arrive. If the drift is large, check the rate that is set in the amplifier's program.",
                *(self.signal.name, abs(self._drift.slope) * 60_000),
            )
        true_hz = self._timekeeper.true_rate_hz
        if (
            true_hz
            and abs(true_hz / self.signal.rate_hz - 1) > 2 * MOST_DRIFT
            and not self._warned_of_rate
        ):
            self._warned_of_rate = True
            log.warning(_wrong_rate(self.signal.name, self.signal.rate_hz, true_hz))

    def _chunk(self, times: FloatArray) -> Chunk | None:
        samples, self._held = self._held[: len(times)], self._held[len(times) :]
        return Chunk(samples, times) if len(times) else None


def _rate(name: str, rate_hz: float, preview: list[tuple[Packets, float]]) -> float:
    """Check `rate_hz` against the rate of arrival, leaving out the first packets, which may be a backlog."""
    later = [pulled for pulled in preview if pulled[1] > preview[0][1] + 0.2 * PREVIEW_SECONDS]
    counted = later if len(later) > 3 else preview
    arriving_hz = sum(len(packets.values) for packets, _ in counted[1:]) / (
        counted[-1][1] - counted[0][1]
    )
    if not rate_hz:
        raise DriverError(
            f"No rate is given by {name}; about {arriving_hz:.0f} samples a second arrive. "
            "State the rate with --rate, or with a --profile such as biopac."
        )
    if not 0.55 < arriving_hz / rate_hz < 1.8:
        raise DriverError(_wrong_rate(name, rate_hz, arriving_hz))
    return rate_hz


def _wrong_rate(name: str, rate_hz: float, arriving_hz: float) -> str:
    return (
        f"The rate of {name} should be {rate_hz:g} Hz, but about {arriving_hz:.0f} samples a second arrive. "
        "State the true rate with --rate, or mend the connection."
    )
