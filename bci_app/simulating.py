"""`simulate`: from settings to the simulation that they describe, and sweeps over them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from bci_app.configuration import resolve
from bci_app.errors import BciError, public
from bci_app.layouts import load_layout
from bci_app.planning import Problem, check_policy, delay_slots
from bci_app.policy_bank import PolicyBank
from bci_app.progress import Progress, silent
from bci_app.recordings import AnyPath
from bci_app.responding import parse_scores, responses_of
from bci_app.settings import Settings
from bci_app.simulation.selections import Selections, simulate_selections
from policies.responses import Responses


@dataclass(frozen=True)
class Sweep:
    varied: tuple[dict[str, Any], ...]
    """The settings that make each run differ."""
    runs: tuple[Selections, ...]


@public
def simulate(
    *,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    plot: AnyPath | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Selections | Sweep:
    """Simulate selections. With `sweep`, do so for every combination of its values."""
    if sweep and not all(sweep.values()):
        raise BciError("A sweep needs values, as in --sweep threshold=0.9,0.95.")
    varied = [dict(zip(sweep or {}, values, strict=True)) for values in product(*(sweep or {}).values())]
    cases = [_case(resolve(settings, base={"seed": 0}, over=change)) for change in varied]
    if plot is not None:
        from bci_app.simulation.plots import check_plot_path, plot_selections

        check_plot_path(Path(plot))
    runs = [simulate_selections(*case, progress) for case in cases]
    if plot is not None:
        plotted = [
            (problem.settings, problem.items, run) for (problem, _), run in zip(cases, runs, strict=True)
        ]
        plot_selections(
            plotted, Path(plot), f"Simulation: {settings.get('preset') or cases[0][0].settings.scores}"
        )
    return Sweep(tuple(varied), tuple(runs)) if sweep else runs[0]


def _case(settings: Settings) -> tuple[Problem, Responses]:
    """The planner's problem, and how the subject really responds."""
    shape = load_layout(settings.layout).shape
    check_policy(settings, shape)
    believed = parse_scores(settings.scores)
    true = parse_scores(settings.true_scores) if settings.true_scores else believed
    delay = delay_slots(settings, settings.window_seconds[1])
    rng = np.random.default_rng(settings.seed)
    problem = Problem(shape, responses_of(believed), delay, settings, rng, PolicyBank(fresh=True))
    return problem, responses_of(believed, true)
