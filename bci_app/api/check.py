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
UPDATE_SECONDS = 0.25


@dataclass(frozen=True)
class Checked(Quality):
    """The channels' figures are those of the last five seconds."""

    channels: tuple[str, ...]
    rate: float
    true_rate: float
    """Samples a second of this machine's clock, by when they arrive and not by their stamps; gaps aside."""
    gaps: int
    silent_seconds: float
    """Since the last sample."""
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
    """Read a device for a while. `watch` gets the figures so far, and the latest EEG, four times a second."""
    if not seconds > 0:
        raise BciError(f"--seconds is {seconds:g}, but must be above 0.")
    chosen, controls = resolve(settings), controls or Controls()
    with closing(open_feed(chosen, "check")) as feed:
        return in_thread(partial(_read, feed, seconds, watch, controls), chosen.fast, controls)


async def _read(feed: Feed, seconds: float, watch: Watch | None, controls: Controls) -> Checked:
    signal, monitor = feed.signal, Monitor(feed.signal, JUDGED_SECONDS)
    end, gaps, heard, checked = now() + seconds, 0, now(), None
    arrivals = ArrivalRate(signal.rate_hz)
    while checked is None or (now() < end and not controls.stopped):
        with suppress(TimeoutError):
            async with asyncio.timeout(UPDATE_SECONDS):
                while True:
                    chunk, heard = await feed.next()
                    gaps += len(monitor.push(chunk))
                    arrivals.push(chunk.times, heard)
        if (recent := monitor.recent()) and (true_rate := arrivals.rate_hz()):
            checked = Checked(
                **vars(quality_of(signal, recent.samples)),
                channels=signal.channels,
                rate=signal.rate_hz,
                true_rate=true_rate,
                gaps=gaps,
                silent_seconds=math.floor(now() - heard),
                simulated=signal.simulated,
            )
            if watch:
                watch(checked, recent)
        elif now() > end + JUDGED_SECONDS or controls.stopped:
            raise BciError(
                f"Too little EEG has come from {signal.name} to judge. Check it for longer."
            )
    return checked
