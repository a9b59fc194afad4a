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
from bci_app.speller.language.choice import settled
from bci_app.speller.simulation.selections import SelectionSimulation
from drivers.source import Overrides

log = logging.getLogger(__name__)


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

    Evidence comes from the `model`'s view of the recordings `responses`, from its own held-out scores, or
    from the `scores` setting. With `sweep`, every combination of its values is run.
    """
    _check(model, responses, phrases, idle, sweep, plot)
    base: dict[str, Any] = (
        {"seed": 0} if phrases or idle else {"seed": 0, "layout": "6x6", **NO_CONTEXT}
    )
    base["self_train"] = False
    loaded = None if model is None else open_model(Path(model))
    loaded = with_own_code(loaded, settings) if loaded and responses else loaded
    trained_for = paradigm_named(loaded.spec.paradigm) if loaded else None
    if trained_for:  # The pace is the simulation's own.
        base |= {
            name: value
            for name, value in trained_for.settings_of(loaded).items()
            if name != "flash_seconds"
        }
    varied = [
        dict(zip(sweep or {}, values, strict=True)) for values in product(*(sweep or {}).values())
    ]
    cases = [resolve(settings, base, change) for change in varied]
    if phrases or idle:
        chosen = [settled(case) for case in cases]
        cases = [case for case, _ in chosen]
        for note in {note for _, note in chosen if note}:
            log.info(note)
    if trained_for and any(
        paradigm_named(case.paradigm).title != trained_for.title for case in cases
    ):
        raise BciError(
            f"{model} is a model for {trained_for.title}. Leave out --paradigm and --preset."
        )
    recordings = (
        [
            open_recording(path, cases[0].part(Overrides), None)[0]
            for path in paths_of(responses, None)
        ]
        if responses
        else []
    )
    inputs = SimulationInputs(
        loaded, recordings, Path(phrases) if phrases else None, idle, plot is not None, progress
    )
    checked = [paradigm_named(case.paradigm).simulation(case, inputs) for case in cases]
    runs = [run() for run in checked]
    if plot is not None:
        from bci_app.speller.simulation.plots import plot_selections

        named = zip(map(_line_of, varied, cases), cases, runs, strict=True)
        plotted = [
            (line, case, run) for line, case, run in named if isinstance(run, SelectionSimulation)
        ]
        plot_selections(
            plotted, Path(plot), f"Simulation: {settings.get('preset') or model or cases[0].scores}"
        )
    return Sweep(tuple(varied), tuple(runs)) if sweep else runs[0]


def _line_of(varied: dict[str, Any], case: Settings) -> str:
    """The thresholds of a sweep are points on one line. Any other setting makes a line of its own."""
    return ", ".join(
        [
            case.policy,
            *(
                f"{name} {value}"
                for name, value in varied.items()
                if name not in ("policy", "threshold")
            ),
        ]
    )


def _check(
    model: Any, responses: Any, phrases: Any, idle: float | None, sweep: Any, plot: Any
) -> None:
    if responses and model is None:
        raise BciError("--responses needs the --model that is to score them.")
    if idle is not None and (phrases or not 0 < idle <= 100_000):
        raise BciError(
            "--idle takes minutes, above 0, and no --phrases: the subject types nothing."
        )
    if sweep and not all(sweep.values()):
        raise BciError("A sweep needs values, as in --sweep threshold=0.9,0.95.")
    if plot is not None and (phrases or idle):
        raise BciError("--plot draws lone selections. Leave it out with --phrases or --idle.")
    if plot is not None and Path(plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise BciError(f"A plot cannot be saved as {plot}. End the name with .png, .svg or .pdf.")
