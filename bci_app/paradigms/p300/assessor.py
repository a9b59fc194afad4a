"""Judging a calibration as it goes: whether it can end, and what operator and subject are told."""

import asyncio
import math
from contextlib import suppress

import numpy as np

from bci_app.config.parts import CalibrationPlan
from bci_app.keyboard.tasks import progress_heading
from bci_app.live.clock import now
from bci_app.live.loop import Loop
from calibration.arrays import FloatArray
from calibration.classifiers.ensemble import Ensemble
from calibration.epochs import Preprocessing
from calibration.errors import ModelError
from calibration.model import InputSpec, P300Model
from calibration.readiness import is_doubtful, is_hopeless, readiness
from calibration.scores import RobustGaussians
from calibration.training import Examples, fit_model
from stimuli.messages import Scene

FIRST_LOOK_FLASHES, LOOK_FLASHES, BREAK_FLASHES = 110, 50, 300
NO_RESPONSE = "No P300 shows yet: check the electrodes and the subject's attention."


class Assessor:
    """Keeps a calibration's epochs. It fits a model to them in each break or, if it may end early, after each cue."""

    def __init__(self, loop: Loop, steps: Preprocessing, plan: CalibrationPlan) -> None:
        self._loop, self._steps, self._plan = loop, steps, plan
        self._examples: list[tuple[FloatArray, bool, int]] = []
        self._assessed = self._rested = self._cues = 0
        self._has_warned = False
        self.share_done = 0.0
        """An estimate, which never falls."""

    @property
    def heading(self) -> str:
        """For the subject, if the number of cues is not known in advance."""
        return progress_heading(self.share_done, self._loop.words) if self._plan.auto_end else ""

    def add(self, epoch: FloatArray, is_target: bool, selection: int) -> None:
        self._examples.append((epoch, is_target, selection))

    async def is_done_after_cue(self) -> bool:
        """Look at the data and take a break, if either is due."""
        plan, count, break_end = self._plan, len(self._examples), now() + self._plan.break_seconds
        self._cues += 1
        if is_break := count - self._rested >= BREAK_FLASHES:
            self._rested = count
            self._show_break(plan.break_seconds)
        may_look = plan.auto_end and count >= max(FIRST_LOOK_FLASHES, self._assessed + LOOK_FLASHES)
        if plan.auto_end:
            self.share_done = max(self.share_done, self._cues / plan.cues, min(0.25, count / FIRST_LOOK_FLASHES / 2))
        if (is_break or may_look) and await self._look(is_break):
            return True
        while is_break and (left := break_end - now()) > 0.001:
            self._show_break(left)
            await asyncio.sleep((left - 0.001) % 1 + 0.001)
        return False

    def _show_break(self, seconds_left: float) -> None:
        words = self._loop.words
        self._loop.stage.show(
            Scene(heading=words["break"], text=f"{words['rest_eyes']}  {math.ceil(seconds_left - 0.001)}")
        )

    async def _look(self, is_break: bool) -> bool:
        loop, auto_end = self._loop, self._plan.auto_end
        self._assessed = flashes = len(self._examples)
        if (model := await loop.in_background(self._fit)) is None:
            return False
        (low, high), share = model.auc_interval, readiness(model)
        loop.emit("assessment", auc=model.auc, auc_interval=[low, high], enough=share >= 1)
        news = f"The AUC is {model.auc:.2f} ({low:.2f} to {high:.2f}) after {flashes} flashes."
        if auto_end and is_hopeless(model.auc, flashes):
            loop.warn(f"{news} More would not help, so the calibration ends.")
            return True
        if share >= 1:
            loop.tell(f"{news} That is enough to start typing." + ("" if auto_end else " Esc ends here, and trains."))
        elif is_doubtful(model.auc, flashes) and (is_break or not self._has_warned):
            self._has_warned = True
            loop.warn(f"{news} {NO_RESPONSE}")
        elif is_break:
            loop.tell(news)
        if auto_end:
            self.share_done = max(self.share_done, min(share, 0.9))
        return auto_end and share >= 1

    def _fit(self) -> P300Model | None:
        signal = self._loop.rig.feed.signal
        spec = InputSpec(signal.channels, signal.rate_hz, self._steps, signal.simulated)
        epochs, labels, selections = map(np.array, zip(*self._examples[: self._assessed], strict=True))
        with suppress(ModelError):  # Too little yet; the training at the end says why, if it still is.
            return fit_model(Examples(epochs, labels, selections, spec), Ensemble, RobustGaussians)
        return None
