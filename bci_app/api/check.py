"""`check`: how good an amplifier's signal is."""

import asyncio
import math
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from bci_app.errors import BciError, public
from bci_app.live.clock import now
from bci_app.live.controls import Controls
from bci_app.live.links.feeds import Feed, open_feed
from bci_app.live.runner import in_thread
from bci_app.paradigms.registry import resolve
from drivers.amplifiers.drift import ArrivalRate
from drivers.monitor import Monitor, Quality, quality_of
from drivers.source import Chunk

JUDGED_SECONDS = 5.0
"""The channels' quality is judged on this much of the latest EEG."""
UPDATE_SECONDS = 0.25
"""The time between updates of the figures."""


@dataclass(frozen=True)
class Checked(Quality):
    """The quality of a stream. The channels' figures are those of the last five seconds."""

    channels: tuple[str, ...]
    rate: float
    """The rate in Hz that was stated, or that the source claims."""
    true_rate: float
    """The rate in Hz by when samples arrive, not by their stamps, leaving gaps aside."""
    gaps: int
    silent_seconds: float
    """The time since the last sample."""
    simulated: bool


Watch = Callable[[Checked, Chunk], None]


@public
def check(
    *,
    seconds: float = 5.0,
    watch: Watch | None = None,
    controls: Controls | None = None,
    **settings: Any,
) -> Checked:
    """Read a device for `seconds`, and return the quality of its signal.

    Four times a second, `watch` is called with the figures so far and the latest EEG.
    """
    if not seconds > 0:
        raise BciError(f"--seconds is {seconds:g}, but must be above 0.")
    chosen = resolve(settings)
    controls = controls or Controls()
    with closing(open_feed(chosen, "check")) as feed:
        return in_thread(partial(_read, feed, seconds, watch, controls), chosen.fast, controls)


class _StreamMeter:
    """Reads a feed, and keeps what its quality is worked out from."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._monitor = Monitor(feed.signal, JUDGED_SECONDS)
        self._arrivals = ArrivalRate(feed.signal.rate_hz)
        self._gaps = 0
        self._last_arrival = now()

    async def read_for(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while True:
                    chunk, self._last_arrival = await self._feed.next()
                    self._gaps += len(self._monitor.push(chunk))
                    self._arrivals.push(chunk.times, self._last_arrival)

    def figures(self) -> tuple[Checked, Chunk] | None:
        """The stream's quality and the EEG that it was judged on. None if too little has come."""
        recent = self._monitor.recent()
        if not recent:
            return None
        true_rate_hz = self._arrivals.rate_hz()
        if not true_rate_hz:
            return None
        signal = self._feed.signal
        checked = Checked(
            **vars(quality_of(signal, recent.samples)),
            channels=signal.channels,
            rate=self._feed.nominal_rate_hz,
            true_rate=true_rate_hz,
            gaps=self._gaps,
            silent_seconds=math.floor(now() - self._last_arrival),
            simulated=signal.simulated,
        )
        return checked, recent


async def _read(feed: Feed, seconds: float, watch: Watch | None, controls: Controls) -> Checked:
    """Read for `seconds`, or a little longer if there is not yet enough EEG to judge."""
    meter = _StreamMeter(feed)
    end = now() + seconds
    checked = None
    while checked is None or (now() < end and not controls.stopped):
        await meter.read_for(UPDATE_SECONDS)
        if figures := meter.figures():
            checked, recent = figures
            if watch:
                watch(checked, recent)
        elif now() > end + JUDGED_SECONDS or controls.stopped:
            raise BciError(
                f"Too little EEG has come from {feed.signal.name} to judge. Check it for longer."
            )
    return checked
