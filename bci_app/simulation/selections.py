"""Monte Carlo selections with a uniform prior, counted as the papers count them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bci_app.planning import Problem, build_planner
from bci_app.progress import Progress
from bci_app.simulation.blocks import in_blocks
from bci_app.simulation.slots import run_selection
from bci_app.simulation.statistics import (
    Interval,
    bits_per_selection,
    mean_interval,
    rate_interval,
    share_interval,
)
from policies.belief import Items
from policies.responses import Responses

BLOCK = 250


@dataclass(frozen=True)
class Selections:
    policy: str
    trials: int
    accuracy: float
    accuracy_interval: Interval
    flashes: float
    """Every flash shown, those in flight at the stop too."""
    flashes_interval: Interval
    bits_per_minute: float
    bits_per_minute_interval: Interval
    bits_per_minute_without_in_flight: float
    solve_seconds: float
    accuracy_by_flashes: tuple[float, ...] | None
    """Where the number of flashes is fixed: the accuracy had it been 1, 2, and so on."""


@dataclass(frozen=True)
class _Trial:
    flashes: int
    in_flight: int
    slots: int
    right: bool
    right_so_far: list[bool] | None


def simulate_selections(problem: Problem, subject: Responses, progress: Progress) -> Selections:
    settings = problem.settings
    build_planner(problem)  # Any solving happens here, once.
    run = partial(_run_block, problem, subject)
    trials = in_blocks(run, range(settings.trials), BLOCK, settings.seed, progress)
    accuracy = float(np.mean([trial.right for trial in trials]))
    seconds = np.array([trial.slots for trial in trials]) * settings.flash_seconds + settings.decision_seconds
    in_flight_seconds = np.mean([trial.in_flight for trial in trials]) * settings.flash_seconds
    flashes = [trial.flashes for trial in trials]
    bits = 60 * bits_per_selection(accuracy, problem.items)
    curves = [trial.right_so_far for trial in trials if trial.right_so_far]
    return Selections(
        policy=settings.policy,
        trials=len(trials),
        accuracy=accuracy,
        accuracy_interval=share_interval(accuracy, len(trials)),
        flashes=float(np.mean(flashes)),
        flashes_interval=mean_interval(flashes),
        bits_per_minute=bits / float(seconds.mean()),
        bits_per_minute_interval=rate_interval(
            share_interval(accuracy, len(trials)), mean_interval(seconds), problem.items
        ),
        bits_per_minute_without_in_flight=bits / float(seconds.mean() - in_flight_seconds),
        solve_seconds=problem.bank.solve_seconds,
        accuracy_by_flashes=tuple(np.mean(curves, axis=0).tolist()) if curves else None,
    )


def _run_block(
    problem: Problem, subject: Responses, block: Sequence[int], rng: np.random.Generator
) -> list[_Trial]:
    planner = build_planner(replace(problem, rng=rng))
    prior, trials = np.ones(problem.items), []
    for target in rng.integers(problem.items, size=len(block)).tolist():

        def respond(items: Items, target: int = target) -> float:
            return subject.draw(target in items, rng)

        planner.begin(prior)
        ended = run_selection(planner, respond, problem.delay)
        curve = (
            None
            if planner.stops_early
            else (np.argmax(planner.history.beliefs[1:], axis=1) == target).tolist()
        )
        trials.append(
            _Trial(ended.flashes, ended.in_flight, ended.slots, ended.outcome.item == target, curve)
        )
    return trials
