"""The EEG's way through a run: from the feed onto the disk, and into epochs."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from bci_app.live.clock import now
from bci_app.live.links.feeds import Feed
from bci_app.live.procedure import Slot
from bci_app.live.signal_watch import SignalWatch
from bci_app.store.writer import SessionWriter
from calibration.arrays import FloatArray
from calibration.preprocessing.artefacts import ArtefactDetector
from calibration.preprocessing.epochs import Epocher, Preprocessing
from drivers.monitor import Monitor


@dataclass(frozen=True)
class Decoding:
    """How samples become epochs."""

    preprocessing: Preprocessing
    columns: list[int]
    """The indices of the signal's channels that are decoded."""
    offset_seconds: float
    """The delay from a flip of the screen to its light in the EEG."""
    artefacts: ArtefactDetector | None
    """The model's artefact detector. A calibration has none."""


class Recorder:
    """Saves every sample, and cuts the epochs that are asked for.

    Its `watch` is shown all of both, and judges the signal by its last `watched_seconds`.
    """

    def __init__(
        self,
        feed: Feed,
        writer: SessionWriter,
        decoding: Decoding,
        emit: Callable[..., None],
        warn: Callable[[str], None],
        *,
        watched_seconds: float,
    ) -> None:
        self._feed = feed
        self._writer = writer
        self._decoding = decoding
        self._emit = emit
        self._monitor = Monitor(feed.signal, watched_seconds)
        self.watch = SignalWatch(self._monitor, decoding.columns, decoding.artefacts, emit, warn)
        self._epocher = Epocher[tuple[float, Slot | None]](
            decoding.preprocessing, feed.signal.rate_hz
        )
        self._epochs: asyncio.Queue[tuple[Slot, FloatArray, float]] = asyncio.Queue()
        self._last_chunk_time = now()

    @property
    def silent_seconds(self) -> float:
        """How long ago the last samples came."""
        return now() - self._last_chunk_time

    def expect(self, slot: Slot | None, onset: float) -> None:
        """Cut the epoch after the flip at `onset`. With no `slot`, only the watch sees it."""
        self._epocher.expect((onset, slot), onset + self._decoding.offset_seconds)

    async def next_epoch(self) -> tuple[Slot, FloatArray, float]:
        """Wait for an epoch. Returns its slot, its EEG, and when its last sample arrived."""
        return await self._epochs.get()

    async def record(self) -> None:
        """Take in samples until cancelled."""
        while True:
            chunk, arrival = await self._feed.next()
            self._last_chunk_time = now()
            self._writer.write_chunk(chunk)
            for start, seconds in self._monitor.push(chunk):
                self._emit("gap", start=start, seconds=seconds)
            samples = chunk.samples[:, self._decoding.columns]
            for (onset, slot), epoch in self._epocher.push(samples, chunk.times):
                self.watch.judge(onset, epoch)
                if slot is not None:
                    self._epochs.put_nowait((slot, epoch, arrival))

    def finish(self) -> None:
        """Close the feed, and save the samples that it had received but not handed over."""
        for chunk in self._feed.close():
            self._writer.write_chunk(chunk)
