"""Any amplifier's samples as EEG: the right channels, in microvolts, evenly timed by LSL."""

import logging
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from pylsl import local_clock

from drivers.amplifiers.bridging import LONGEST_BRIDGE_SECONDS, Bridge, bridged, longest_bridge
from drivers.amplifiers.link import AmplifierLink, Packets
from drivers.amplifiers.returning import Reading, describe_changes, reading_after_return
from drivers.amplifiers.sample_timer import SampleTimer
from drivers.amplifiers.true_rate import MERGED_SECONDS, RateMeter, is_off
from drivers.delays import MOST_DRIFT
from drivers.errors import DriverError
from drivers.source import Chunk, FloatArray, Overrides, Signal, choose_channels
from drivers.units import microvolts_per_unit

log = logging.getLogger(__name__)

PREVIEW_SECONDS = 1.0
"""The EEG that is read on opening, to judge the source's unit and rate."""
RATE_PREVIEW_SECONDS = 4.0
"""The length of the preview if the rate seems wrong, since a stall or a loss can look like that."""
PREVIEW_TIMEOUT_SECONDS = 6.0
MOST_RATE_ERROR = 2 * MOST_DRIFT
"""Filters that are made for the nominal rate serve a true rate within this share of it."""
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
        self.nominal_rate_hz = stated.rate_hz or link.claims.rate_hz
        """The rate that was stated or claimed. `signal` has the true one, if that is far off."""
        self.trouble: str | None = None
        """Why the source, as it has come back, cannot be used, and the remedy; None if it can."""
        self._preview_chunk: Chunk | None = None
        self._last_arrival = local_clock()
        self._last_contact = self._last_arrival
        """When samples last arrived, or a reconnection was last tried."""
        self._warned_of_bridging = False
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
            if self.trouble:
                return None
            return self._take_chunk(self._hold_and_time(packets, arrival))
        is_silent = local_clock() - self._last_arrival > RECONNECT_SECONDS
        if is_silent and (rest := self._take_rest()):
            return rest
        if local_clock() - self._last_contact > RECONNECT_SECONDS:
            self._reconnect()
        return None

    def close(self) -> list[Chunk]:
        """Close the link, and return the samples that were received but not yet read."""
        self._link.close()
        unread = [self._preview_chunk, *iter(self._take_rest, None)]
        return [chunk for chunk in unread if chunk]

    def _open(self, stated: Overrides) -> None:
        """Settle the channels, rate and unit from a preview, which becomes the first chunk."""
        claims = self._link.claims
        channels = choose_channels(claims.name, claims.labels, claims.is_eeg, stated)
        columns = list(channels.values())
        preview, meter = self._read_preview()

        true_hz = self._find_true_rate(meter, stated)
        is_far_off = is_off(true_hz, self.nominal_rate_hz, MOST_RATE_ERROR)
        rate_hz = true_hz if is_far_off else self.nominal_rate_hz
        self.signal = Signal(claims.name, tuple(channels), rate_hz, claims.simulated)

        values = np.vstack([pull.packets.values for pull in preview])[:, columns]
        whole_values = bridged(values, longest_bridge(rate_hz))
        claimed_unit = claims.units[columns[0]]
        scale = microvolts_per_unit(claims.name, whole_values, rate_hz, claimed_unit, stated)
        self._reading = Reading(claims, columns, scale)

        self._timer = SampleTimer(claims, true_hz)
        self._bridge = Bridge(rate_hz, len(columns))
        self._held = np.zeros((0, len(columns)), np.float32)
        """Samples in microvolts (samples, channels) whose times are not yet settled."""
        times = [self._hold_and_time(pull.packets, pull.arrival) for pull in preview]
        self._preview_chunk = self._take_chunk(np.concatenate(times))
        self._note_arrival(local_clock())

    def _read_preview(self) -> tuple[list[_Pull], RateMeter]:
        """Pull packets for long enough to judge their rate. Return them, and that measurement."""
        pulls: list[_Pull] = []
        meter = RateMeter()
        self._pull_until_span(PREVIEW_SECONDS, pulls, meter)
        if self.nominal_rate_hz and is_off(meter.arriving_hz(), self.nominal_rate_hz):
            self._pull_until_span(RATE_PREVIEW_SECONDS, pulls, meter)
        return pulls, meter

    def _pull_until_span(self, seconds: float, pulls: list[_Pull], meter: RateMeter) -> None:
        """Add to `pulls` and to `meter` until the pulls' arrivals span `seconds`."""
        deadline = local_clock() + PREVIEW_TIMEOUT_SECONDS
        while not pulls or pulls[-1].arrival - pulls[0].arrival < seconds:
            if local_clock() > deadline:
                raise DriverError(
                    f"Found {self._link.claims.name}, but it sends no EEG. Start the amplifier."
                )
            if packets := self._link.pull():
                pulls.append(_Pull(packets, local_clock()))
                meter.push(*pulls[-1])

    def _find_true_rate(self, meter: RateMeter, stated: Overrides) -> float:
        """The nominal rate in Hz, unless the preview shows another. The operator is told of that.

        Raises DriverError if there is no nominal rate, or the user has stated one that is far off.
        """
        claims = self._link.claims
        nominal_hz = self.nominal_rate_hz
        if not nominal_hz:
            raise DriverError(
                f"No rate is given by {claims.name}; about {meter.arriving_hz():.0f} samples a "
                "second arrive. State the rate with --rate, or with a --profile such as biopac."
            )
        if true_hz := meter.other_rate_hz(nominal_hz, RATE_PREVIEW_SECONDS - MERGED_SECONDS):
            finding = (
                f"The rate of {claims.name} should be {nominal_hz:g} Hz, "
                f"but about {true_hz:g} samples a second arrive."
            )
            remedy = f"State the true rate with --rate {true_hz:g}, or mend the connection."
            if stated.rate_hz and is_off(true_hz, nominal_hz, MOST_RATE_ERROR):
                raise DriverError(f"{finding} {remedy}")
            log.warning("%s They are timed at that rate. %s", finding, remedy)
            return true_hz
        if claims.rate_hz not in (0, nominal_hz):
            log.warning(
                "%g Hz is used for %s, as you stated, but it says %g Hz.",
                nominal_hz,
                claims.name,
                claims.rate_hz,
            )
        return nominal_hz

    def _reconnect(self) -> None:
        """Try once to reach the source again."""
        claims_before = self._link.claims
        with suppress(DriverError):
            self._link.reconnect()
        self._last_contact = local_clock()
        if self._link.claims != claims_before:
            self._take_back()

    def _take_back(self) -> None:
        """Read a source that has come back changed as before, or else say why that cannot be."""
        try:
            reading = reading_after_return(self._reading, self._link.claims, self.signal.rate_hz)
        except DriverError as error:
            if str(error) != self.trouble:
                log.warning("%s", error)
            self.trouble = str(error)
            return
        for change in describe_changes(self._reading, reading):
            log.warning("%s", change)
        self._reading = reading
        self.trouble = None

    def _note_arrival(self, arrival: float) -> None:
        self._last_arrival = arrival
        self._last_contact = arrival

    def _hold_and_time(self, packets: Packets, arrival: float) -> FloatArray:
        """Hold the packets' samples. Return the times of the held samples that can be timed yet."""
        values = packets.values[:, self._reading.columns]
        with np.errstate(all="ignore"):
            microvolts = (values * self._reading.scale).astype(np.float32)
        self._held = np.vstack([self._held, microvolts])
        return self._timer.place(packets, arrival)

    def _take_chunk(self, times: FloatArray) -> Chunk | None:
        """Give `times` to the oldest held samples, and return those that are through the bridge."""
        if not len(times):
            return None
        samples = self._held[: len(times)]
        self._held = self._held[len(times) :]
        chunk = self._bridge.push(Chunk(samples, times))
        self._warn_once_of_bridging()
        return chunk

    def _take_rest(self) -> Chunk | None:
        """Return some of the samples that wait for later ones, or None once there are no more."""
        return self._take_chunk(self._timer.flush()) or self._bridge.flush()

    def _warn_once_of_bridging(self) -> None:
        if self._warned_of_bridging or not self._bridge.has_bridged:
            return
        self._warned_of_bridging = True
        log.warning(
            "Some samples of %s are NaN or infinite. Runs of up to %g ms are bridged from their "
            "neighbours. If there are many, check the connection and the battery.",
            self.signal.name,
            LONGEST_BRIDGE_SECONDS * 1000,
        )
