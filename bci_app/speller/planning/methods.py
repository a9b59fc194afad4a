"""The built-in policies, each set up for a problem with whatever else its paper prescribes."""

from collections.abc import Callable
from dataclasses import dataclass

from bci_app.speller.planning.problem import Problem
from policies.flashing.active_rse import ActiveRsePolicy, MomentumStopping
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
from policies.flashing.simple import Likeliest, Random, RowColumn
from policies.planner import Policy, Stopping

PAPER_ROUNDS = 10
"""The rounds that Park et al. (2010) give the methods that cannot stop early."""


@dataclass(frozen=True)
class Method:
    """A policy, and whatever else its paper prescribes."""

    policy: Policy
    stopping: Stopping | None = None
    """The stopping rule. If None, a selection stops at the confidence threshold."""
    coarsen: Callable[[float], float] | None = None
    """What the method keeps of a flash's evidence, if not all of it."""
    rounds: int | None = None
    """The length of every selection, for a method that cannot stop early."""
    is_bayesian: bool = True
    """Whether the coarsened evidence is still a likelihood ratio, as the non-target shift needs."""


def groups(problem: Problem) -> Method:
    """Light the group of keys that gains the most information."""
    return Method(Groups(problem.responses, problem.shape, problem.settings.most_lit, problem.rng))


def row_column(problem: Problem) -> Method:
    """Light rows and columns in random order."""
    return Method(RowColumn(problem.shape, problem.rng))


def random(problem: Problem) -> Method:
    """Light single keys in random order."""
    return Method(Random(problem.rng))


def likeliest(problem: Problem) -> Method:
    """Light the likeliest key."""
    return Method(Likeliest(problem.rng))


def lookahead(problem: Problem) -> Method:
    """Light the key that makes a right answer likeliest."""
    return Method(Lookahead(problem.responses, problem.rng))


def baseline(problem: Problem) -> Method:
    """Park et al.'s baseline: flash at random, and select the highest sum of classifier outputs."""

    def classifier_output(evidence: float) -> float:
        return float(problem.responses.output(evidence))

    return Method(
        Random(problem.rng), coarsen=classifier_output, rounds=PAPER_ROUNDS, is_bayesian=False
    )


def pomdp(problem: Problem) -> Method:
    """Park et al.'s POMDP, which chooses both the flashes and when to select."""
    threshold = problem.settings.threshold
    penalty = penalty_for(threshold) if threshold else PAPER_PENALTY
    return _solved_pomdp(problem, penalty, rounds=None)


def pomdp_no_select(problem: Problem) -> Method:
    """Park et al.'s POMDP without its select actions, which flashes for a fixed time."""
    return _solved_pomdp(problem, NO_SELECT_PENALTY, rounds=PAPER_ROUNDS)


def mmi(problem: Problem) -> Method:
    """Maximum mutual information: rank the keys of a sequence by information alone."""
    return Method(_ranking_policy(problem, information_weight=1, momentum_weight=0))


def momentum(problem: Problem) -> Method:
    """Rank the keys of a sequence by Momentum alone, which also brings the stop forward."""
    policy = _ranking_policy(problem, information_weight=0, momentum_weight=1)
    return Method(policy, _momentum_stopping(problem))


def active_rse(problem: Problem) -> Method:
    """Rank the keys of a sequence by information plus Momentum, and stop with Momentum."""
    _, flashing_weight = problem.settings.momentum
    policy = _ranking_policy(problem, information_weight=1, momentum_weight=flashing_weight)
    return Method(policy, _momentum_stopping(problem))


def _solved_pomdp(problem: Problem, penalty: float, rounds: int | None) -> Method:
    """Solve the POMDP in which a wrong selection costs `penalty`, or fetch its stored solution."""
    settings = problem.settings
    bins = Bins(problem.responses)
    flashing = FlashProblem(problem.items, problem.delay, settings.gap, penalty)
    solution = problem.bank.solution(flashing, bins.chances, settings.solver_limit_seconds)
    policy = PomdpPolicy(flashing, solution, least_confidence=settings.threshold or 0.0)
    return Method(policy, stopping=policy, coarsen=bins.coarsen, rounds=rounds)


def _ranking_policy(
    problem: Problem, *, information_weight: float, momentum_weight: float
) -> ActiveRsePolicy:
    return ActiveRsePolicy(
        responses=problem.responses,
        sequence=problem.settings.sequence,
        whole_sequences=problem.settings.whole_sequences,
        information_weight=information_weight,
        momentum_weight=momentum_weight,
        rng=problem.rng,
    )


def _momentum_stopping(problem: Problem) -> MomentumStopping:
    settings = problem.settings
    stopping_weight, _ = settings.momentum
    return MomentumStopping(settings.confidence, stopping_weight, settings.sequence)
