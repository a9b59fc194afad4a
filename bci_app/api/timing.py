"""`timing`: how long after a flip its light shows in the EEG."""

import asyncio
import logging
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from bci_app.config.sources import own_profile, toml_text
from bci_app.errors import BciError, public
from bci_app.live.controls import Controls
from bci_app.live.links.display import DisplayProcess, display_kind
from bci_app.live.links.feeds import Feed, open_feed
from bci_app.live.runner import in_thread
from bci_app.paradigms.registry import resolve
from bci_app.progress import Progress, silent
from bci_app.store.documents import write_whole
from calibration.arrays import FloatArray
from drivers.source import Chunk
from stimuli.messages import Flash, Onset, Pressed, Scene, Setup

log = logging.getLogger(__name__)

PERIOD_SECONDS, LIT_SECONDS = 0.6, 0.2
DARK_SECONDS, SEARCHED_SECONDS = (-0.1, -0.03), (-0.03, 0.3)
LEAST_CONTRAST, LEAST_SHARE_SEEN = 8.0, 0.8


@dataclass(frozen=True)
class Timed:
    """The delay from a flip of the screen until its light shows in the EEG."""

    latency_ms: float
    """The median, from the flip to the sensor's edge."""
    jitter_ms: float
    """The standard deviation."""
    flashes: int
    """How many the sensor saw."""
    profile: Path
    """Where the latency is stored, as the device's offset."""


@public
def timing(
    sensor: str,
    *,
    flashes: int = 30,
    controls: Controls | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Timed:
    """Flash a patch, find its light in the channel `sensor`, and store the delay in the device's profile."""
    if not 5 <= flashes <= 10_000:
        raise BciError(f"--flashes is {flashes}, but must be from 5 to 10000.")
    chosen = resolve(settings)
    if chosen.device == "sim":
        raise BciError(
            "The simulated subject has no photodiode, and no delay to measure. Name an amplifier."
        )
    reading = chosen.model_copy(update={"channels": (sensor,), "scale": 1.0})
    setup, controls = (
        Setup(display_kind(chosen), chosen.monitor, PERIOD_SECONDS, LIT_SECONDS),
        controls or Controls(),
    )
    with closing(open_feed(reading, "timing")) as feed:
        onsets, chunks = in_thread(
            partial(_flash, feed, setup, flashes, controls, progress), False, controls
        )
    if len(onsets) < flashes:
        raise BciError("The measurement was stopped, so nothing is stored.")
    values, times = (
        np.concatenate([c.samples[:, 0] for c in chunks]),
        np.concatenate([c.times for c in chunks]),
    )
    delays = delays_in(values.astype(float), times, onsets)
    if len(delays) < LEAST_SHARE_SEEN * flashes:
        raise BciError(
            f"{sensor} saw {len(delays)} of {flashes} flashes, so nothing is stored. Hold the sensor on the patch, "
            "shade it from other light, and check its channel."
        )
    profile = own_profile(chosen.home, chosen.device, chosen.profile)
    _store(profile, round(float(np.median(delays)), 5))
    log.info(
        "Epochs now allow for this delay. A model trained before any was measured goes on without it."
    )
    return Timed(
        1000 * float(np.median(delays)), 1000 * float(np.std(delays)), len(delays), profile
    )


def delays_in(values: FloatArray, times: FloatArray, onsets: list[float]) -> list[float]:
    """For each flash that shows: when the sensor is half way to its peak, whichever way it swings."""
    delays = []
    for onset in onsets:
        dark, searched = (
            slice(*np.searchsorted(times - onset, span))
            for span in (DARK_SECONDS, SEARCHED_SECONDS)
        )
        if len(values[dark]) < 2 or len(values[searched]) < 2:
            continue
        swing = np.abs(values[searched] - np.median(values[dark]))
        edge = int(np.argmax(swing > swing.max() / 2))
        if edge and swing.max() > LEAST_CONTRAST * values[dark].std():
            around = slice(edge - 1, edge + 1)
            delays.append(
                float(np.interp(swing.max() / 2, swing[around], times[searched][around])) - onset
            )
    return delays


async def _flash(
    feed: Feed, setup: Setup, count: int, controls: Controls, progress: Progress
) -> tuple[list[float], list[Chunk]]:
    onsets: list[float] = []
    chunks: list[Chunk] = []

    async def record() -> None:
        while True:
            chunks.append((await feed.next())[0])

    with closing(DisplayProcess(setup)) as display:
        await display.ready()
        recording = asyncio.create_task(record())
        words: dict[str, Any] = {
            "labels": (" ",),
            "heading": "Timing",
            "text": "Hold the sensor on the patch",
        }
        display.send(Scene(**words))
        await asyncio.sleep(2)
        display.send(Scene(**words, flashing=True))
        display.send(Flash((0,)))
        while len(onsets) < count and not controls.stopped:
            match await display.receive():
                case Onset(time):
                    onsets.append(time)
                    feed.announce(
                        {"kind": "flash", "time": time, "selection": 0, "slot": len(onsets) - 1}
                    )
                    display.send(Flash((0,) * (len(onsets) < count)))
                    progress("Timing", len(onsets) / count)
                case Pressed("stop"):
                    controls.stop()
        await asyncio.sleep(0 if controls.stopped else PERIOD_SECONDS + 0.2)
        recording.cancel()
    return onsets, chunks


def _store(profile: Path, offset_seconds: float) -> None:
    """The rest of the file stays as it was written, comments and all."""
    table = tomlkit.parse(toml_text(profile)) if profile.is_file() else tomlkit.document()
    key = next((name for name in table if name.casefold().startswith("offset")), "offset")
    table[key] = offset_seconds
    profile.parent.mkdir(parents=True, exist_ok=True)
    write_whole(profile, tomlkit.dumps(table))
