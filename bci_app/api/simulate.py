"""`simulate`: from settings to the simulation that they describe, and sweeps over them."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from bci_app.api._model_choice import with_own_code
from bci_app.config.settings import NO_CONTEXT, Settings
from bci_app.errors import BciError, public
from bci_app.offline.recordings import AnyPath, open_recording, paths_of
from bci_app.paradigms.protocol import Simulated, SimulationInputs
from bci_app.paradigms.registry import open_model, paradigm_named, resolve
from bci_app.progress import Progress, silent
from bci_app.speller.language.choice import with_language_model_chosen
from bci_app.speller.simulation.selections import SelectionSimulation
from calibration.model import Model
from drivers.source import Overrides

log = logging.getLogger(__name__)

MOST_IDLE_MINUTES = 100_000
"""Ten weeks. A longer rest is taken for a mistake."""


@dataclass(frozen=True)
class Sweep:
    """One simulation for each combination of the swept values."""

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

    Evidence comes from the `model`'s view of the recordings `responses`, from its own held-out
    scores, or from the `scores` setting. With `sweep`, every combination of its values is run.
    """
    _check_arguments(model, responses, phrases, idle, sweep, plot)
    uses_keyboard = bool(phrases or idle)
    loaded = None
    if model is not None:
        loaded = open_model(Path(model))
        if responses:  # Only then does the classifier have to run.
            loaded = with_own_code(loaded, settings)

    base = _base_settings(loaded, uses_keyboard)
    varied = _combinations(sweep or {})
    # A case is the full settings of one run.
    cases = [resolve(settings, base, changes) for changes in varied]
    if uses_keyboard:
        cases = _with_language_models(cases)
    if loaded:
        _check_paradigm(loaded, model, cases)

    recordings = []
    if responses:
        for path in paths_of(responses, None):
            recording, _ = open_recording(path, cases[0].part(Overrides), None)
            recordings.append(recording)
    phrases_path = Path(phrases) if phrases else None
    inputs = SimulationInputs(loaded, recordings, phrases_path, idle, plot is not None, progress)
    # Every case is set up, and so checked, before the first one runs.
    simulations = [paradigm_named(case.paradigm).simulation(case, inputs) for case in cases]
    runs = [run() for run in simulations]

    if plot is not None:
        source = settings.get("preset") or model or cases[0].scores
        _plot(varied, cases, runs, Path(plot), title=f"Simulation: {source}")
    if sweep:
        return Sweep(tuple(varied), tuple(runs))
    return runs[0]


def _base_settings(model: Model | None, uses_keyboard: bool) -> dict[str, Any]:
    """The defaults of a simulation, which lie under the caller's settings."""
    base: dict[str, Any] = {"seed": 0, "self_train": False}
    if not uses_keyboard:
        base |= {"layout": "6x6", **NO_CONTEXT}
    if model:
        base |= paradigm_named(model.spec.paradigm).settings_of(model)
        base.pop("flash_seconds", None)  # The pace is the simulation's own.
    return base


def _combinations(sweep: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Every combination of the swept values, by name. An empty sweep has one, which is empty."""
    return [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]


def _with_language_models(cases: list[Settings]) -> list[Settings]:
    """Replace `auto` by a language model in each case, and log each different note on that once."""
    choices = [with_language_model_chosen(case) for case in cases]
    for note in {note for _, note in choices if note}:
        log.info(note)
    return [case for case, _ in choices]


def _check_paradigm(model: Model, path: AnyPath | None, cases: list[Settings]) -> None:
    """Refuse any case whose paradigm is not the one that the model at `path` was trained for."""
    title = paradigm_named(model.spec.paradigm).title
    if any(paradigm_named(case.paradigm).title != title for case in cases):
        raise BciError(f"{path} is a model for {title}. Leave out --paradigm and --preset.")


def _plot(
    varied: list[dict[str, Any]],
    cases: list[Settings],
    runs: list[Simulated],
    path: Path,
    title: str,
) -> None:
    """Draw the runs that simulated lone selections. The three lists have an entry for each run."""
    from bci_app.speller.simulation.plots import plot_selections  # Matplotlib is slow to load.

    points = [
        (_line_label(changes, case), case, run)
        for changes, case, run in zip(varied, cases, runs, strict=True)
        if isinstance(run, SelectionSimulation)
    ]
    plot_selections(points, path, title)


def _line_label(changes: dict[str, Any], case: Settings) -> str:
    """The label of a case's line in the plot. Cases that differ only in threshold share a line."""
    others = [
        f"{name} {value}" for name, value in changes.items() if name not in ("policy", "threshold")
    ]
    return ", ".join([case.policy, *others])


def _check_arguments(
    model: Any, responses: Any, phrases: Any, idle: float | None, sweep: Any, plot: Any
) -> None:
    """Refuse arguments of `simulate` that are out of range, or do not go together."""
    if responses and model is None:
        raise BciError("--responses needs the --model that is to score them.")
    if idle is not None and (phrases or not 0 < idle <= MOST_IDLE_MINUTES):
        raise BciError(
            "--idle takes minutes, above 0, and no --phrases: the subject types nothing."
        )
    if sweep and not all(sweep.values()):
        raise BciError("A sweep needs values, as in --sweep threshold=0.9,0.95.")
    if plot is not None and (phrases or idle):
        raise BciError("--plot draws lone selections. Leave it out with --phrases or --idle.")
    if plot is not None and Path(plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise BciError(f"A plot cannot be saved as {plot}. End the name with .png, .svg or .pdf.")
