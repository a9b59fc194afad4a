"""`simulate`: from settings to the simulation that they describe, and sweeps over them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from bci_app.api.train import preprocessing_in
from bci_app.config.settings import BARE, Settings
from bci_app.config.sources import resolve
from bci_app.errors import BciError, public
from bci_app.keyboard.layouts import layout_for
from bci_app.keyboard.phrase import read_phrases
from bci_app.keyboard.planning.planners import Problem, check_policy
from bci_app.keyboard.planning.policy_bank import PolicyBank
from bci_app.keyboard.simulation.rest import Idling, simulate_idling
from bci_app.keyboard.simulation.selections import Selections, simulate_selections
from bci_app.keyboard.simulation.typing import Phrases, bits_per_character, simulate_typing
from bci_app.offline.recordings import AnyPath, open_recording, paths_of
from bci_app.offline.responses import parse_scores, responses_of
from bci_app.paradigms.ssvep.simulate import SimulatedSsvep, Trials, simulate_control
from bci_app.progress import Progress, silent
from bci_app.synthetic.responses import SimulatedP300, recorded
from calibration.model import P300Model
from calibration.model_file import load_model
from calibration.ssvep.model import SsvepModel
from drivers.recording import Recording
from policies.keys import Layout
from policies.responses import Responses

Simulated = Selections | Phrases | Idling | Trials


@dataclass(frozen=True)
class Sweep:
    varied: tuple[dict[str, Any], ...]
    """The settings that make each run differ."""
    runs: tuple[Simulated, ...]


@public
def simulate(
    *,
    model: AnyPath | None = None,
    responses: AnyPath | Sequence[AnyPath] | None = None,
    phrases: AnyPath | None = None,
    idle: float | None = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    plot: AnyPath | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Simulated | Sweep:
    """Simulate lone selections, the typing of `phrases`, or `idle` minutes of looking away.

    Evidence comes from the `model`'s view of the recordings `responses`, from its own held-out scores, or
    from the `scores` setting. With `sweep`, every combination of its values is run.
    """
    _check(model, responses, phrases, idle, sweep, plot)
    base: dict[str, Any] = {"seed": 0} if phrases or idle else {"seed": 0, "layout": "6x6", **BARE}
    loaded = None if model is None else load_model(Path(model))
    if isinstance(loaded, SsvepModel):
        base |= {"paradigm": "ssvep", "frequencies_hz": loaded.frequencies_hz}
    elif loaded and loaded.spec.paradigm:
        base["paradigm"] = loaded.spec.paradigm
    varied = [dict(zip(sweep or {}, values, strict=True)) for values in product(*(sweep or {}).values())]
    cases = [resolve(settings, base, change) for change in varied]
    for case in cases:
        if case.paradigm != "ssvep":
            check_policy(case, layout_for(case).shape)
        elif phrases or idle or plot:
            raise BciError(
                "An SSVEP simulation takes no --phrases, --idle or --plot. For rest, use `bci replay --allow-rest`."
            )
    recordings = [open_recording(path, cases[0], None)[0] for path in paths_of(responses, None)] if responses else []
    runs: list[Simulated] = []
    plotted = []
    for case in cases:
        if loaded and isinstance(loaded, SsvepModel) != (case.paradigm == "ssvep"):
            raise BciError(
                f"{model} is not a model for the paradigm {case.paradigm}. Leave out --paradigm and --preset."
            )
        if isinstance(loaded, SsvepModel) or case.paradigm == "ssvep":
            ours = loaded.only(case.frequencies_hz) if isinstance(loaded, SsvepModel) else None
            runs.append(
                simulate_control(
                    case,
                    SimulatedSsvep.of_model(ours, recordings) if ours else SimulatedSsvep.of_scores(case),
                    progress,
                )
            )
            continue
        layout = layout_for(case)
        problem, subject = _set_up(case, layout, loaded, recordings)
        if idle:
            runs.append(simulate_idling(problem, layout, subject, idle, progress))
        elif phrases:
            lines = read_phrases(Path(phrases), layout, case.count)
            bits = bits_per_character(case.language, lines)
            runs.append(simulate_typing(problem, layout, subject, lines[: case.count], bits, progress))
        else:
            plotted.append((case, simulate_selections(problem, layout, subject.bins[-1], progress)))
            runs.append(plotted[-1][1])
    if plot is not None:
        from bci_app.keyboard.simulation.plots import plot_selections

        plot_selections(plotted, Path(plot), f"Simulation: {settings.get('preset') or model or cases[0].scores}")
    return Sweep(tuple(varied), tuple(runs)) if sweep else runs[0]


def held_out(model: P300Model) -> SimulatedP300:
    evidence = model.score_model.evidence(model.held_out_scores)
    return SimulatedP300([Responses(evidence[model.held_out_labels], evidence[~model.held_out_labels])])


def _set_up(
    settings: Settings, layout: Layout, model: P300Model | None, recordings: Sequence[Recording]
) -> tuple[Problem, SimulatedP300]:
    """The planner's problem, and how the subject really responds."""
    believed = model.score_model if model else parse_scores(settings.scores)
    if model is None:
        subject = SimulatedP300([responses_of(believed, parse_scores(settings.true_scores or settings.scores))])
    else:
        subject = recorded(recordings, model, settings.time_since_target) if recordings else held_out(model)
    if settings.time_since_target and not recordings:
        raise BciError("--time-since-target draws from recorded epochs. Give --model and --responses too.")
    steps = model.spec.preprocessing if model else preprocessing_in(settings)
    return replace(Problem.of(settings, layout, believed, steps), bank=PolicyBank(fresh=True)), subject


def _check(model: Any, responses: Any, phrases: Any, idle: float | None, sweep: Any, plot: Any) -> None:
    if responses and model is None:
        raise BciError("--responses needs the --model that is to score them.")
    if idle is not None and (phrases or not 0 < idle <= 100_000):
        raise BciError("--idle takes minutes, above 0, and no --phrases: the subject types nothing.")
    if sweep and not all(sweep.values()):
        raise BciError("A sweep needs values, as in --sweep threshold=0.9,0.95.")
    if plot is not None and (phrases or idle):
        raise BciError("--plot draws lone selections. Leave it out with --phrases or --idle.")
    if plot is not None and Path(plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise BciError(f"A plot cannot be saved as {plot}. End the name with .png, .svg or .pdf.")
