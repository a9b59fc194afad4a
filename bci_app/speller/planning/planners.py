"""Building the planner that the settings name."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from bci_app.config.parts import SpellerSettings
from bci_app.config.sources import named
from bci_app.offline.responses import responses_of
from bci_app.speller.planning.plugins import is_plugin, load_plugin
from bci_app.speller.planning.policy_bank import PolicyBank
from bci_app.store.session import VERSION
from calibration.p300.scores import ScoreModel
from calibration.preprocessing.epochs import Preprocessing
from policies.flashing.active_rse import ActiveRsePolicy, MomentumStopping
from policies.flashing.cued import CalibrationPolicy, CuedSequences
from policies.flashing.groups import Groups
from policies.flashing.lookahead import Lookahead
from policies.flashing.pomdp import (
    NO_SELECT_PENALTY,
    PAPER_PENALTY,
    Bins,
    FlashProblem,
    PomdpPolicy,
    penalty_for,
)
from policies.flashing.simple import AllLights, Likeliest, Random, RowColumn
from policies.planner import Permission, Planner, Policy, Stopping
from policies.responses import Responses
from policies.rest.idle import Rejection, is_meant, is_typed
from policies.rest.nontarget_shift import NO_SHIFT, NontargetShift
from policies.rest.slowed_flashing import enters_standby, is_skipped_slot
from policies.stopping import Confident, Supported
from policies.typing.keys import Layout

PAPER_ROUNDS = 10
TURNAROUND_SECONDS = 0.06
"""From the end of an epoch to the first slot that its evidence can steer."""


@dataclass(frozen=True)
class Problem:
    """What a policy may know before the first flash."""

    shape: tuple[int, int]
    """The keyboard's rows and columns. Items are numbered row by row."""
    responses: Responses
    delay: int
    """A flash's evidence can first steer the flash this many slots, plus one, later."""
    settings: SpellerSettings
    rng: np.random.Generator
    bank: PolicyBank = field(default_factory=PolicyBank)
    _all_at_once: bool = False
    """Whether every key is stimulated in every slot, as in c-VEP, so that there are no flashes to choose."""

    @classmethod
    def of(
        cls, settings: SpellerSettings, layout: Layout, scores: ScoreModel, steps: Preprocessing
    ) -> "Problem":
        delay = delay_slots(settings, steps.end_seconds)
        return cls(
            layout.shape,
            responses_of(scores),
            delay,
            settings,
            np.random.default_rng(settings.seed),
        )

    @property
    def items(self) -> int:
        return self.shape[0] * self.shape[1]


@dataclass(frozen=True)
class _PolicyParts:
    """A policy, and whatever else its paper prescribes."""

    policy: Policy
    stopping: Stopping | None = None
    """If None, the confidence threshold."""
    coarsen: Callable[[float], float] | None = None
    rounds: int | None = None
    """Set for a method that cannot stop early."""
    bayesian: bool = True
    """False unless a flash's evidence is one likelihood ratio, for which the non-target shift holds."""


def delay_slots(settings: SpellerSettings, epoch_end_seconds: float) -> int:
    """How many slots pass between a flash and the first slot that its evidence can steer, less one."""
    if settings.delay is not None:
        return settings.delay
    return math.ceil((epoch_end_seconds + TURNAROUND_SECONDS) / settings.flash_seconds) - 1


def _groups(problem: Problem) -> _PolicyParts:
    return _PolicyParts(
        Groups(problem.responses, problem.shape, problem.settings.most_lit, problem.rng)
    )


def _baseline(problem: Problem) -> _PolicyParts:
    """Park et al.'s baseline: random flashes, and the item whose classifier outputs add up highest wins."""
    output = problem.responses.output
    return _PolicyParts(
        Random(problem.rng), coarsen=lambda e: float(output(e)), rounds=PAPER_ROUNDS, bayesian=False
    )


def _pomdp(problem: Problem, selects: bool) -> _PolicyParts:
    settings, bins = problem.settings, Bins(problem.responses)
    penalty = penalty_for(settings.threshold) if settings.threshold else PAPER_PENALTY
    flashing = FlashProblem(
        problem.items, problem.delay, settings.gap, penalty if selects else NO_SELECT_PENALTY
    )
    solution = problem.bank.solution(flashing, bins.chances, settings.solver_limit_seconds)
    policy = PomdpPolicy(flashing, solution, settings.threshold or 0.0)
    return _PolicyParts(policy, policy, bins.coarsen, None if selects else PAPER_ROUNDS)


def _queries(
    problem: Problem, information: float, momentum: float, momentum_stops: bool
) -> _PolicyParts:
    settings = problem.settings
    policy = ActiveRsePolicy(
        problem.responses,
        settings.sequence,
        settings.whole_sequences,
        information,
        momentum,
        problem.rng,
    )
    stopping = MomentumStopping(settings.confidence, settings.momentum[0], settings.sequence)
    return _PolicyParts(policy, stopping if momentum_stops else None)


POLICIES: dict[str, Callable[[Problem], _PolicyParts]] = {
    "groups": _groups,
    "row-column": lambda problem: _PolicyParts(RowColumn(problem.shape, problem.rng)),
    "random": lambda problem: _PolicyParts(Random(problem.rng)),
    "likeliest": lambda problem: _PolicyParts(Likeliest(problem.rng)),
    "baseline": _baseline,
    "pomdp": lambda problem: _pomdp(problem, selects=True),
    "pomdp-no-select": lambda problem: _pomdp(problem, selects=False),
    "lookahead": lambda problem: _PolicyParts(Lookahead(problem.responses, problem.rng)),
    "mmi": lambda problem: _queries(problem, 1, 0, momentum_stops=False),
    "momentum": lambda problem: _queries(problem, 0, 1, momentum_stops=True),
    "active-rse": lambda problem: _queries(
        problem, 1, problem.settings.momentum[1], momentum_stops=True
    ),
}


def has_standby(problem: Problem) -> bool:
    """Whether the keyboard goes into standby while the subject rests, with one key to wake it."""
    return problem._all_at_once


def check_policy(settings: SpellerSettings, shape: tuple[int, int]) -> None:
    """Refuse a policy that cannot run, before anyone has waited for anything."""
    if is_plugin(settings.policy):
        load_plugin(settings.policy)
    else:
        named("policy", settings.policy, POLICIES)
    if settings.policy.startswith("pomdp"):
        FlashProblem(shape[0] * shape[1], 0, settings.gap, PAPER_PENALTY)


def build_planner(
    problem: Problem, round_flashes: int | None = None, rules: int = VERSION
) -> Planner:
    """The planner for typing. `round_flashes` is the length of a round, where a recording sets it.

    `rules` is the format version of the session whose decisions are to be repeated.
    """
    settings = problem.settings
    method = _policy_parts(problem)
    own_round = len(method.policy.lines) if isinstance(method.policy, RowColumn) else problem.items
    fixed = settings.flashes or (settings.rounds or method.rounds or 0) * (
        round_flashes or own_round
    )
    stopping = method.stopping or Confident(settings.confidence)
    limit = fixed or settings.max_flashes
    return Planner(
        method.policy,
        None if fixed else stopping if settings.language == "none" else Supported(stopping),
        gap=settings.gap,
        limit=limit,
        sequence=settings.sequence if settings.whole_sequences else None,
        coarsen=method.coarsen,
        permits=_permits(problem, limit, rules),
        shift=NontargetShift.of(problem.responses.nontarget) if method.bayesian else NO_SHIFT,
        needs_evidence=rules >= 2,
        calm=None if fixed or problem._all_at_once else is_skipped_slot,
        gives_up=enters_standby if problem._all_at_once and not fixed else None,
    )


def build_calibration_planner(
    problem: Problem,
) -> tuple[Planner, CalibrationPolicy | CuedSequences]:
    """The planner of a calibration, and its policy, which must be told each cue."""
    settings = problem.settings
    policy: CalibrationPolicy | CuedSequences
    if settings.whole_sequences:
        policy = CuedSequences(settings.sequence, problem.rng)
    else:
        if settings.policy.startswith(
            "pomdp"
        ):  # It cannot be solved without a model, but flashes much like this.
            problem = replace(problem, settings=settings.model_copy(update={"policy": "likeliest"}))
        policy = CalibrationPolicy(
            _policy_parts(problem).policy, problem.responses, problem.delay, problem.rng
        )
    sequence = settings.sequence if settings.whole_sequences else None
    return Planner(
        policy, None, gap=settings.gap, limit=settings.cue_flashes, sequence=sequence
    ), policy


def _policy_parts(problem: Problem) -> _PolicyParts:
    if problem._all_at_once:
        return _PolicyParts(AllLights(), bayesian=False)
    name = problem.settings.policy
    return (
        _PolicyParts(load_plugin(name)(problem))
        if is_plugin(name)
        else named("policy", name, POLICIES)(problem)
    )


def _permits(problem: Problem, limit: int, rules: int) -> Permission | None:
    settings = problem.settings
    if settings.reject and settings.rounds:
        return Rejection.at_equal_error(problem.responses, problem.items, settings.rounds)
    if not settings.idle_detection:
        return None
    return (
        partial(is_typed, limit=limit, threshold=settings.confidence)
        if rules >= 2
        else partial(is_meant, limit=limit)
    )
