"""The P300 loop: ask the planner for each flash, and hand it each epoch's evidence."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bci_app.live.clock import now
from bci_app.live.loop import Loop, rounded_belief
from bci_app.live.procedure import Slot
from bci_app.live.response import Response, typical
from bci_app.offline.responses import responses_of
from bci_app.paradigms.p300.trial_notes import TrialNotes
from bci_app.speller.job import TypingJob
from bci_app.speller.procedure import TypingProcedure
from bci_app.speller.speller import KeyboardState, Prompt, Speller
from calibration.arrays import FloatArray
from calibration.model import InputSpec, Model
from calibration.p300.classifiers.ensemble import Ensemble
from calibration.p300.model import P300Model
from calibration.p300.pseudo_labels import PseudoLabelledTrial
from calibration.p300.scores import RobustGaussians
from calibration.p300.self_training import SelfTrainer
from calibration.p300.training import Examples, fit_model
from policies.responses import Responses
from stimuli.messages import Flash, Ready, Scene, Tempo
from stimuli.slots import Slots

PLANNING_SECONDS = 0.025
"""A flash is asked for this long before the frame that precedes its slot, to use the freshest evidence."""
REST_CHECK_FLASHES = 125


class _CuedFlashes:
    def __init__(self, spec: InputSpec) -> None:
        self._spec = spec
        self.examples: list[tuple[FloatArray, bool, int]] = []

    @property
    def flashes(self) -> int:
        return len(self.examples)

    def response(self) -> Response:
        epochs, labels, _ = map(np.array, zip(*self.examples, strict=True))
        curves = {"target": typical(epochs[labels]), "non-target": typical(epochs[~labels])}
        return Response(
            self._spec.channels,
            "ms from the flash",
            1000 * self._spec.preprocessing.offsets,
            curves,
        )

    def fitting(self) -> Callable[[], Model]:
        epochs, labels, selections = map(np.array, zip(*self.examples, strict=True))
        return partial(
            fit_model, Examples(epochs, labels, selections, self._spec), Ensemble, RobustGaussians
        )


class FlashProcedure(TypingProcedure):
    def __init__(self, job: TypingJob, model: P300Model | None, loop: Loop) -> None:
        self._cued = _CuedFlashes(job.spec(loop.connections.feed.signal))
        super().__init__(job, loop, self._cued, job.learning(loop, SelfTrainer))
        self._model, self._flash_seconds, self._timing = (
            model,
            job.settings.flash_seconds,
            loop.connections.timing,
        )
        self._models: dict[int, P300Model | None] = {}
        """By selection, since epochs may still be in flight when a model is swapped."""
        self._notes = TrialNotes(-1, (), 0.0)
        self._onsets: asyncio.Queue[float] = asyncio.Queue()
        self._queued = Slot(-1, -1, ())

    def shown(self, onset: float, bit: int = 0) -> None:
        if self._queued.items:
            symbols = [self._keys[item] for item in self._queued.items]
            self._loop.emit("flash", time=onset, **vars(self._queued), symbols=symbols)
            self._loop.expect(self._queued, onset)
        self._onsets.put_nowait(onset)

    async def take_epoch(self, slot: Slot, epoch: FloatArray, arrival: float) -> None:
        model = self._models.get(slot.selection, self._model)
        evidence = model.evidence(epoch) if model else math.nan
        if self._assessor:
            cue = self._task.cue(slot.selection)
            self._cued.examples.append(
                (epoch, any(self._keys[item] == cue for item in slot.items), slot.selection)
            )
        status = None
        if slot.selection == self._open:
            self._notes.flashes.append((slot.items, epoch))
            status = await self._connections.planner.call(Speller.report, slot.slot, evidence)
        facts = {
            "evidence": evidence if math.isfinite(evidence) else None,
            "latency": now() - arrival,
        }
        belief = {"belief": rounded_belief(status.belief)} if status and model else {}
        self._loop.emit("evidence", selection=slot.selection, slot=slot.slot, **facts, **belief)
        if status:
            self._take(status)
            if self._typed is None and len(self._notes.flashes) % REST_CHECK_FLASHES == 0:
                self._check_rest()

    def _begin(self, prompt: Prompt) -> None:
        self._models = dict([*self._models.items(), (self._number, self._model)][-8:])
        self._notes = TrialNotes(self._number, prompt.prior, prompt.rest)

    def _adopt(self, model: Model) -> Responses:
        assert isinstance(model, P300Model)
        self._model = model
        return responses_of(model.score_model)

    def _lessons(self, *, selected: bool) -> list[PseudoLabelledTrial]:
        return self._notes.lessons(selected=selected)

    def _scene(self, prompt: Prompt, state: KeyboardState) -> Scene:
        return replace(super()._scene(prompt, state), serial=self._job.settings.paradigm == "rsvp")

    def _prepare_stimuli(self) -> None:
        """Take up a pace that the subject has chosen, in whole frames."""
        if (seconds := self._requests.pace.flash_seconds) != self._flash_seconds:
            first, hz = self._connections.timing, self._timing.refresh_hz
            slots = Slots(seconds, seconds * first.lit_seconds / first.flash_seconds, hz)
            self._flash_seconds, self._timing = (
                seconds,
                Ready(hz, slots.slot_frames / hz, slots.lit_frames / hz),
            )
            self._connections.display.send(
                Tempo(self._timing.flash_seconds, self._timing.lit_seconds)
            )

    async def _stimulate(self) -> None:
        timing = self._timing
        lead, onset = 1 / timing.refresh_hz + PLANNING_SECONDS, now()
        while not self._is_over:
            asked = now()
            slot, items = await self._connections.planner.call(Speller.plan)
            self._queued = Slot(self._number, slot, items)
            self._connections.display.send(Flash(items))
            self._loop.emit("plan", **vars(self._queued), latency=now() - asked)
            onset = await self._onsets.get()
            await asyncio.sleep(onset + timing.flash_seconds - lead - now())
        await asyncio.sleep(onset + timing.lit_seconds - now())
        self._stage.go_dark()  # Before the next slot is due, or it would count as missed.
        await asyncio.sleep(onset + timing.flash_seconds - now())
