"""Building the planner that the settings name."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bci_app.configuration import named
from bci_app.settings import Settings
from policies.planner import Planner, Policy
from policies.simple import Likeliest, Random, RowColumn
from policies.stopping import Confident


@dataclass(frozen=True)
class Problem:
    """What a policy may know before the first flash."""

    shape: tuple[int, int]
    rng: np.random.Generator


POLICIES: dict[str, Callable[[Problem], Policy]] = {
    "row-column": lambda problem: RowColumn(problem.shape, problem.rng),
    "random": lambda problem: Random(problem.rng),
    "likeliest": lambda problem: Likeliest(problem.rng),
}


def build_planner(
    settings: Settings,
    shape: tuple[int, int],
    *,
    flashes: int | None = None,
    round_flashes: int | None = None,
) -> Planner:
    """`flashes` fixes a selection's length, and `round_flashes` a round's, where a recording sets it."""
    policy = named("policy", settings.policy, POLICIES)(Problem(shape, np.random.default_rng(settings.seed)))
    if flashes is None and settings.rounds is not None:
        own_round = len(policy.lines) if isinstance(policy, RowColumn) else shape[0] * shape[1]
        flashes = settings.rounds * (round_flashes or own_round)
    stopping = None if flashes else Confident(settings.threshold)
    return Planner(policy, stopping, gap=settings.gap, limit=flashes or settings.max_flashes)
