"""What is known before the first flash, from which a speller's planner is built."""

import math
from dataclasses import dataclass, field

import numpy as np

from bci_app.config.parts import SpellerSettings
from bci_app.offline.responses import responses_of
from bci_app.speller.planning.policy_bank import PolicyBank
from calibration.p300.scores import ScoreModel
from calibration.preprocessing.epochs import Preprocessing
from policies.planner import Policy
from policies.responses import Responses
from policies.rest.idle import AFFORDABLE, RestRisk
from policies.typing.keys import Layout

TURNAROUND_SECONDS = 0.06
"""The time from the end of an epoch to the first slot that its evidence can steer."""


@dataclass(frozen=True, kw_only=True)
class Stimulation:
    """How a paradigm's way of stimulating the keys bears on its planner."""

    fixed_policy: Policy | None
    """The paradigm's only policy, if it has no flashes to choose. Else the settings name one."""
    gives_scores: bool
    """Whether evidence comes from one score for each flash, as in P300.

    Such scores drift with the number of targets and the response's size, so the belief infers both.
    """
    rest_risk: RestRisk
    lights_all_keys: bool
    """Whether every key is stimulated all the time, so that two can be looked at together."""
    slows_at_rest: bool
    """Whether every second slot stays blank during a long rest."""
    has_standby: bool
    """Whether a long rest stops all stimulation, but for one key that wakes the keyboard."""


CHOSEN_FLASHES = Stimulation(
    fixed_policy=None,
    gives_scores=True,
    rest_risk=AFFORDABLE,
    lights_all_keys=False,
    slows_at_rest=True,
    has_standby=False,
)
"""A policy picks a few keys for each flash, which gives one score. This is the default."""


@dataclass(frozen=True)
class Problem:
    """What a policy may know before the first flash."""

    shape: tuple[int, int]
    """The keyboard's rows and columns. Items are numbered row by row."""
    responses: Responses
    """The evidence to expect from target and non-target flashes."""
    delay: int
    """The slots that pass between a flash and the first flash that its evidence can steer."""
    settings: SpellerSettings
    rng: np.random.Generator
    bank: PolicyBank = field(default_factory=PolicyBank)
    _stimulation: Stimulation = CHOSEN_FLASHES
    """The paradigm supplies it. The underscore keeps it out of what users' policies may rely on."""

    @classmethod
    def of(
        cls, settings: SpellerSettings, layout: Layout, scores: ScoreModel, steps: Preprocessing
    ) -> "Problem":
        """Build the problem for a P300 model with these scores and preprocessing steps."""
        return cls(
            shape=layout.shape,
            responses=responses_of(scores),
            delay=delay_slots(settings, steps.end_seconds),
            settings=settings,
            rng=np.random.default_rng(settings.seed),
        )

    @property
    def items(self) -> int:
        """The number of cells on the keyboard."""
        rows, columns = self.shape
        return rows * columns


def delay_slots(settings: SpellerSettings, epoch_end_seconds: float) -> int:
    """Count the slots that pass between a flash and the first flash that its evidence can steer."""
    if settings.delay is not None:
        return settings.delay
    return math.ceil((epoch_end_seconds + TURNAROUND_SECONDS) / settings.flash_seconds) - 1
