"""The c-VEP loop: start the codes, note what each frame showed, and hand the planner each window's evidence."""

import asyncio
import math
from bisect import bisect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from bci_app.live.clock import now
from bci_app.live.loop import Loop, rounded_belief
from bci_app.live.procedure import Slot
from bci_app.live.response import Response
from bci_app.speller.job import TypingJob
from bci_app.speller.procedure import TypingProcedure
from bci_app.speller.speller import Prompt, Speller
from calibration.arrays import FloatArray
from calibration.cvep.model import CvepModel, Observer
from calibration.cvep.regressors import (
    LAGS,
    POINTS,
    RATE_HZ,
    WINDOW_SECONDS,
    event_regressors,
    lagged,
)
from calibration.cvep.self_training import CodeTrainer, PseudoLabelledCodeTrial
from calibration.cvep.training import fit_cvep
from calibration.model import InputSpec, Model
from drivers.recording import Flicker
from policies.flashing.codes import codes_for
from stimuli.messages import LEASE_SECONDS, Codes
from stimuli.slots import frames_per_bit

POLL_SECONDS = 0.05
RECENT_FRAMES = 120
"""More than reach into a window, on any screen."""


@dataclass
class _Trial:
    """One selection's flicker, and its windows so far."""

    prompt: Prompt
    codes: dict[int, str]
    observer: Observer | None
    onset: float | None = None
    frames: list[tuple[float, int]] = field(default_factory=list)
    logged_frames: int = 0
    announced: int = 0
    windows: list[tuple[FloatArray, FloatArray]] = field(default_factory=list)
    """Each one's epoch, and the drives of the keys that flicker."""


class _CuedWindows:
    def __init__(self, spec: InputSpec, bits_per_second: float) -> None:
        self._spec, self._bits_per_second = spec, bits_per_second
        self.windows: list[tuple[FloatArray, FloatArray]] = []

    @property
    def flashes(self) -> int:
        return len(self.windows) // 2

    def response(self) -> Response:
        """The mean EEG after the cued key lit up, beside that after flashes of other times."""
        epochs, cued = map(np.array, zip(*self.windows, strict=True))
        eeg, rises = np.nan_to_num(epochs[..., POINTS:]), lagged(cued)[..., :LAGS]
        curves = {"cued key": rises, "chance": np.roll(rises, len(rises) // 2, axis=0)}
        means = {
            name: np.tensordot(eeg, own, ((0, 2), (0, 1))) / (own.sum(axis=(0, 1)) + 1)
            for name, own in curves.items()
        }
        return Response(
            self._spec.channels,
            "ms from a flash",
            1000 * np.arange(LAGS, dtype=float) / RATE_HZ,
            means,
        )

    def fitting(self) -> Callable[[], Model]:
        epochs, cued = map(np.array, zip(*self.windows, strict=True))
        return partial(fit_cvep, epochs, cued, self._spec, self._bits_per_second)


class FlickerProcedure(TypingProcedure):
    """A selection that a hold interrupts is abandoned, and begun again."""

    def __init__(self, job: TypingJob, model: CvepModel | None, loop: Loop) -> None:
        self._frames_per_bit = frames_per_bit(loop.connections.timing.refresh_hz)
        self._bits_per_second = loop.connections.timing.refresh_hz / self._frames_per_bit
        self._cued = _CuedWindows(job.spec(loop.connections.feed.signal), self._bits_per_second)
        super().__init__(job, loop, self._cued, job.learning(loop, CodeTrainer))
        self._model, self._codes = model, codes_for(*job.layout.shape)
        self._trial: _Trial
        self._is_flickering = False
        self._settled = asyncio.Event()

    def shown(self, onset: float, bit: int = 0) -> None:
        if not self._is_flickering:
            return
        trial = self._trial
        if trial.onset is None:
            trial.onset = onset
            self._loop.emit("flicker", time=onset, selection=self._number, **self._flicker_facts())
        trial.frames.append((round(onset - trial.onset, 5), bit))
        # A window is cut only once all its frames are known, so that a replay decodes from the same ones.
        while (trial.announced + 1) * WINDOW_SECONDS <= trial.frames[-1][0] + 1e-5:
            self._loop.expect(
                Slot(self._number, trial.announced, ()),
                trial.onset + trial.announced * WINDOW_SECONDS,
            )
            trial.announced += 1

    async def take_epoch(self, slot: Slot, epoch: FloatArray, arrival: float) -> None:
        if slot.selection != self._open or self._typed is not None:
            return
        trial, driven = self._trial, self._drives(slot.slot)
        trial.windows.append((epoch, driven))
        if cue := self._task.cue(slot.selection):
            self._cued.windows.append(
                (epoch, driven[list(trial.codes).index(self._keys.index(cue))])
            )
        evidence = (
            trial.observer.evidence(epoch, driven) if trial.observer else np.full(1, math.nan)
        )
        is_known = bool(np.isfinite(evidence).all())
        status = await self._connections.planner.call(
            Speller.report, None, evidence if is_known else math.nan
        )
        facts = {
            "evidence": evidence.round(7).tolist() if is_known else None,
            "latency": now() - arrival,
        }
        belief = {"belief": rounded_belief(status.belief)} if trial.observer else {}
        self._log_frames()
        self._loop.emit("window", selection=slot.selection, slot=slot.slot, **facts, **belief)
        self._take(status)
        if self._is_over:
            self._settled.set()
        elif self._connections.screen == "terminal" and trial.observer and slot.slot % 3 == 0:
            self._show_belief(status.belief)

    def _begin(self, prompt: Prompt) -> None:
        codes = {item: code for item, code in enumerate(self._codes) if prompt.keys[item]}
        self._trial = _Trial(prompt, codes, Observer(self._model) if self._model else None)

    def _adopt(self, model: Model) -> None:
        assert isinstance(model, CvepModel)
        self._model = model

    def _lessons(self, *, selected: bool) -> list[PseudoLabelledCodeTrial]:
        trial = self._trial
        if not trial.windows:
            return []
        epochs, driven = map(np.array, zip(*trial.windows, strict=True))
        return [
            PseudoLabelledCodeTrial.of(
                self._number, epochs, driven, trial.prompt.prior, trial.prompt.rest, selected
            )
        ]

    def _prepare_stimuli(self) -> None:
        self._settled.clear()

    async def _stimulate(self) -> None:
        stage, trial = self._stage, self._trial
        if not stage.is_running:
            while not stage.is_running:
                await asyncio.sleep(POLL_SECONDS)
            return  # The subject needs to see their cue again.
        interruptions, start, self._is_flickering = stage.interruptions, now(), True
        self._connections.display.send(Codes(trial.codes, self._frames_per_bit))
        while not self._is_over and stage.interruptions == interruptions:
            if (
                now() - (trial.onset or start) - (trial.frames[-1][0] if trial.frames else 0)
                > 2 * LEASE_SECONDS
            ):
                break  # The display has stopped by itself.
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_SECONDS):
                    await self._settled.wait()
        self._is_flickering = False
        stage.go_dark()
        self._log_frames()
        self._loop.emit("dark", selection=self._number)

    def _flicker_facts(self) -> dict[str, object]:
        codes = {self._keys[item]: code for item, code in self._trial.codes.items()}
        return {"codes": codes, "bits_per_second": self._bits_per_second}

    def _drives(self, window: int) -> FloatArray:
        trial = self._trial
        end = bisect(trial.frames, ((window + 2) * WINDOW_SECONDS, 0))
        recent = tuple(trial.frames[max(0, end - RECENT_FRAMES) : end])
        flicker = Flicker(
            {str(item): code for item, code in trial.codes.items()}, self._bits_per_second, recent
        )
        driven: FloatArray = event_regressors(*flicker.shown(0), range(window, window + 1))[0]
        return driven

    def _log_frames(self) -> None:
        trial = self._trial
        if new := trial.frames[trial.logged_frames :]:
            trial.logged_frames = len(trial.frames)
            self._loop.emit("frames", selection=self._number, shown=new)

    def _show_belief(self, belief: FloatArray) -> None:
        scene = self._stage.scene
        likeliest = "   ".join(
            f"{scene.labels[item]} {belief[item]:.0%}" for item in np.argsort(-belief)[:3]
        )
        self._stage.show(replace(scene, belief=likeliest))
