"""c-VEP simulations: each selection draws a stretch of evidence from recorded or held-out windows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bci_app.config.settings import Settings
from bci_app.errors import BciError
from bci_app.offline.responses import parse_scores, responses_of
from bci_app.paradigms.cvep.job import layout_of, problem_of
from bci_app.paradigms.cvep.train import trial_epochs, trial_regressors
from bci_app.paradigms.protocol import Simulated, SimulationInputs
from bci_app.speller.simulation.choice import short_typing_speed, typing_of
from bci_app.speller.simulation.rest import simulate_rest
from bci_app.speller.simulation.selections import simulate_selections
from bci_app.speller.simulation.typing import FrozenTypist
from calibration.arrays import FloatArray
from calibration.cvep.model import CvepModel
from drivers.recording import Recording
from policies.belief import Items
from policies.typing.keys import Layout


@dataclass(frozen=True)
class SimulatedGaze:
    """The target plays the attended code's evidence on from a random window, and other keys that of other codes."""

    evidence: FloatArray
    """(windows, codes), with the attended one first."""

    @cached_property
    def _overlap(self) -> float:
        """What other codes gain from being like the attended one. At rest their mean would be -variance / 2."""
        others = self.evidence[:, 1:]
        return max(0.0, float(others.mean() + others.var() / 2))

    def attending(
        self, target: int | None, slot_seconds: float, rng: np.random.Generator
    ) -> Callable[[int, Items], FloatArray]:
        windows, rivals = len(self.evidence), self.evidence.shape[1] - 1
        starts = rng.integers(
            windows, size=256 // rivals + 1
        )  # Keys beyond the recorded codes borrow other stretches.

        def respond(slot: int, items: Items) -> FloatArray:
            stretches, codes = np.divmod(np.arange(len(items)), rivals)
            is_target = np.equal(items, -1 if target is None else target)
            rows = (starts[np.where(is_target, 0, stretches)] + slot) % windows
            drawn: FloatArray = self.evidence[rows, np.where(is_target, 0, codes + 1)]
            return drawn - (self._overlap if target is None else 0.0)

        return respond


def simulation(settings: Settings, inputs: SimulationInputs) -> Callable[[], Simulated]:
    if settings.self_train or settings.time_since_target:
        raise BciError(
            "A c-VEP simulation has no --self-train or --time-since-target. `bci copy --sim-from` learns."
        )
    layout = layout_of(settings, "copy")
    problem, subject = (
        problem_of(settings, layout.shape),
        SimulatedGaze(_evidence(settings, inputs)),
    )
    if inputs.idle_minutes:
        return partial(
            simulate_rest, problem, layout, subject, inputs.idle_minutes, inputs.progress
        )
    if inputs.phrases is None:
        return partial(
            simulate_selections, problem, layout, subject, settings.trials, inputs.progress
        )
    return typing_of(
        inputs.phrases, problem, layout, FrozenTypist(subject), settings, inputs.progress
    )


def expected_speed(model: CvepModel, settings: Settings, layout: Layout | None = None) -> float:
    """Correct characters a minute, in a short simulation on the model's held-out evidence."""
    layout = layout or layout_of(settings, "copy")
    if not (model.usable and layout.characters):
        return 0.0
    return short_typing_speed(
        problem_of(settings, layout.shape), layout, SimulatedGaze(model.held_out_evidence)
    )


def _evidence(settings: Settings, inputs: SimulationInputs) -> FloatArray:
    """With no model, `--scores` describes one window."""
    if model := inputs.model:
        return (
            _recorded(inputs.recordings, model)
            if inputs.recordings
            else np.asarray(model.held_out_evidence)
        )
    responses = responses_of(
        parse_scores(settings.scores), parse_scores(settings.true_scores or settings.scores)
    )
    rng = np.random.default_rng(0)
    return np.column_stack(
        [rng.choice(responses.target, 20_000), rng.choice(responses.nontarget, (20_000, 19))]
    )


def _recorded(recordings: Sequence[Recording], model: CvepModel) -> FloatArray:
    """Each window is judged alone, since a selection may start at any."""
    rows = []
    for recording in recordings:
        trials = [
            t
            for t in recording.events
            if t.flicker and t.target in t.flicker.codes and len(t.flicker.codes) > 1
        ]
        for trial, epochs in zip(trials, trial_epochs(recording, trials, model.spec), strict=True):
            assert trial.flicker is not None
            model.check_rate(trial.flicker.bits_per_second, recording.signal.name)
            attended = list(trial.flicker.codes).index(trial.target or "")
            driven = trial_regressors(trial, len(epochs)) if len(epochs) else ()
            rows += [
                np.roll(evidence, -attended) for evidence in map(model.evidence, epochs, driven)
            ]
    if not rows:
        raise BciError(
            "--responses needs c-VEP trials with their targets. Give a labelled recording."
        )
    width = int(np.median(list(map(len, rows))))
    evidence: FloatArray = np.nan_to_num(
        np.array([row[:width] for row in rows if len(row) >= width])
    )
    return evidence
