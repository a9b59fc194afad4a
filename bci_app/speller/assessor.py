"""Judging a calibration as it goes: whether it can end, and what operator and subject are told."""

from collections.abc import Callable
from typing import Protocol

from bci_app.config.parts import CalibrationPlan
from bci_app.live.briefing import break_scene, count_down
from bci_app.live.clock import now
from bci_app.live.loop import Loop
from bci_app.live.response import Response
from bci_app.speller.tasks import progress_heading
from calibration.errors import ModelError
from calibration.model import Model
from calibration.readiness import is_doubtful, is_hopeless, readiness

FIRST_LOOK_FLASHES, LOOK_FLASHES, BREAK_FLASHES = 110, 50, 300
NO_RESPONSE = "No response shows yet: check the electrodes and the subject's attention."


class Collected(Protocol):
    """A calibration's epochs so far."""

    @property
    def flashes(self) -> int:
        """How many, or what lasts as long at five a second."""

    def response(self) -> Response:
        """As it shows so far, for the operator."""

    def fitting(self) -> Callable[[], Model]:
        """What fits a model to those that have come by now. It may run in another thread."""


class Assessor:
    """Has a model fitted in each break or, if the calibration may end early, after each cue."""

    def __init__(self, loop: Loop, collected: Collected, plan: CalibrationPlan) -> None:
        self._loop, self._collected, self._plan = loop, collected, plan
        self._assessed = self._rested = self._cues = 0
        self._has_warned = False
        self.share_done = 0.0
        """An estimate, which never falls."""

    @property
    def heading(self) -> str:
        """For the subject, if the number of cues is not known in advance."""
        return progress_heading(self.share_done, self._loop.words) if self._plan.auto_end else ""

    async def is_done_after_cue(self) -> bool:
        """Look at the data and take a break, if either is due."""
        plan, count, break_end = (
            self._plan,
            self._collected.flashes,
            now() + self._plan.break_seconds,
        )
        self._cues += 1
        if count:
            self._loop.emit("response", **self._collected.response().as_event())
        if is_break := count - self._rested >= BREAK_FLASHES:
            self._rested = count
            self._loop.stage.show(break_scene(self._loop.words, plan.break_seconds))
        may_look = plan.auto_end and count >= max(FIRST_LOOK_FLASHES, self._assessed + LOOK_FLASHES)
        if plan.auto_end:
            self.share_done = max(
                self.share_done, self._cues / plan.cues, min(0.25, count / FIRST_LOOK_FLASHES / 2)
            )
        if (is_break or may_look) and await self._look(is_break):
            return True
        if is_break:
            await count_down(self._loop.stage, self._loop.words, break_end)
        return False

    async def _look(self, is_break: bool) -> bool:
        loop, auto_end = self._loop, self._plan.auto_end
        self._assessed = flashes = self._collected.flashes
        try:
            model = await loop.in_background(self._collected.fitting())
        except ModelError:  # Too little yet; the training at the end says why, if it still is.
            return False
        (low, high), share = model.auc_interval, readiness(model, flashes)
        loop.emit("assessment", auc=model.auc, auc_interval=[low, high], enough=share >= 1)
        news = f"The AUC is {model.auc:.2f} ({low:.2f} to {high:.2f}) after {self._cues} cues."
        if auto_end and is_hopeless(model.auc, flashes):
            loop.warn(f"{news} More would not help, so the calibration ends.")
            return True
        if share >= 1:
            loop.tell(
                f"{news} That is enough to start typing."
                + ("" if auto_end else " Esc ends here, and trains.")
            )
        elif is_doubtful(model.auc, flashes) and (is_break or not self._has_warned):
            self._has_warned = True
            loop.warn(f"{news} {NO_RESPONSE}")
        elif is_break:
            loop.tell(news)
        if auto_end:
            self.share_done = max(self.share_done, min(share, 0.9))
        return auto_end and share >= 1
