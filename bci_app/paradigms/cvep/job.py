"""A c-VEP run: a calibration, phrases to copy, or free spelling."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from bci_app.config.parts import SpellerSettings
from bci_app.config.settings import Settings
from bci_app.errors import BciError
from bci_app.live.links.display import display_kind
from bci_app.live.loop import Loop
from bci_app.live.procedure import Procedure
from bci_app.offline.responses import TYPICAL_SCORES, parse_scores, responses_of
from bci_app.paradigms.cvep.procedure import FlickerProcedure
from bci_app.speller.job import TypingJob
from bci_app.speller.layouts import layout_for
from bci_app.speller.planning.planners import Problem
from calibration.cvep.model import CvepModel
from policies.typing.keys import Layout
from stimuli.messages import Ready
from stimuli.slots import frames_per_bit


@dataclass(frozen=True, kw_only=True)
class FlickerJob(TypingJob):
    model: CvepModel | None = None

    instruction = "look"
    own_pace: ClassVar[set[str]] = {"pause_seconds"}
    hazard = (
        "All keys are about to flicker at 15 to 30 Hz, the band that most provokes seizures. "
        "Nobody photosensitive may see the screen. Esc ends it at once."
    )

    def plain_layout(self) -> Layout:
        return layout_of(self.settings, self.task)

    @cached_property
    def problem(self) -> Problem:
        return problem_of(self.settings, self.layout.shape)

    def prepare(self) -> None:
        self.check()

    def check_screen(self, timing: Ready, *, is_real: bool) -> None:
        kind = display_kind(self.settings)
        if is_real and kind == "terminal":
            raise BciError(
                "A terminal cannot show coded flicker, so a real subject needs --display window."
            )
        if is_real and kind == "window" and not timing.is_synced:
            raise BciError(
                "The screen gives no steady vertical sync, so the bits of a code would not last equally long, and "
                "could not be decoded. Turn sync on in the graphics driver, and variable refresh off; or try another "
                "--monitor."
            )
        if self.model:
            self.model.check_rate(
                timing.refresh_hz / frames_per_bit(timing.refresh_hz), "this screen"
            )

    def procedure(self, loop: Loop) -> Procedure:
        return FlickerProcedure(self, self.model, loop)


def layout_of(settings: Settings, task: str) -> Layout:
    return layout_for(settings.layout or "keyboard", settings.language)


def problem_of(settings: SpellerSettings, shape: tuple[int, int]) -> Problem:
    """Evidence comes as each window ends, and no flash depends on what it is expected to be."""
    typical = responses_of(parse_scores(TYPICAL_SCORES))
    return Problem(
        shape, typical, 0, settings, np.random.default_rng(settings.seed), _all_at_once=True
    )
