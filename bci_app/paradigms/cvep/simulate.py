"""c-VEP simulations, in which each selection draws a stretch of recorded or held-out evidence."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bci_app.config.settings import Settings
from bci_app.errors import BciError
from bci_app.offline.responses import parse_scores, responses_of
from bci_app.paradigms.cvep.job import layout_of, problem_of
from bci_app.paradigms.cvep.train import target_index, trial_epochs, trial_regressors
from bci_app.paradigms.protocol import Simulated, SimulationInputs
from bci_app.speller.layouts import MOST_CELLS
from bci_app.speller.simulation.choice import short_typing_speed, typing_of
from bci_app.speller.simulation.rest import simulate_rest
from bci_app.speller.simulation.selections import simulate_selections
from bci_app.speller.simulation.typing import FrozenTypist
from calibration.arrays import FloatArray
from calibration.cvep.model import CvepModel
from drivers.recording import Recording
from policies.belief import Items
from policies.typing.keys import Layout

DRAWN_WINDOWS = 20_000
"""With no model, the number of windows that are drawn from `--scores` to stand for a recording."""
DRAWN_RIVALS = 19
"""With no model, the number of unattended codes in each of those windows."""


@dataclass(frozen=True)
class SimulatedGaze:
    """A c-VEP subject who answers each selection with a stretch of recorded evidence.

    The stretch starts at a random window. The target gets the evidence of the code that was
    attended, and the other keys get that of the unattended codes, the rivals.
    """

    evidence: FloatArray
    """The evidence (windows, codes), with the attended code in the first column."""

    @cached_property
    def _overlap(self) -> float:
        """The evidence in each window that rivals gain from resembling the attended code.

        It is their mean's excess over -variance / 2, which is what the mean would be at rest.
        """
        rivals = self.evidence[:, 1:]
        return max(0.0, float(rivals.mean() + rivals.var() / 2))

    def attending(
        self, target: int | None, slot_seconds: float, rng: np.random.Generator
    ) -> Callable[[int, Items], FloatArray]:
        """Begin a selection. The function returned gives a slot's evidence (items,)."""
        windows = len(self.evidence)
        rivals = self.evidence.shape[1] - 1
        # Keys beyond the recorded codes borrow other stretches, enough for the largest layout.
        starts = rng.integers(windows, size=MOST_CELLS // rivals + 1)

        def respond(slot: int, items: Items) -> FloatArray:
            stretches, codes = np.divmod(np.arange(len(items)), rivals)
            is_target = np.equal(items, -1 if target is None else target)
            rows = (starts[np.where(is_target, 0, stretches)] + slot) % windows
            columns = np.where(is_target, 0, codes + 1)
            drawn: FloatArray = self.evidence[rows, columns]
            return drawn - self._overlap if target is None else drawn

        return respond


def simulation(settings: Settings, inputs: SimulationInputs) -> Callable[[], Simulated]:
    """Check the inputs, and return a function that simulates rest, single selections or typing."""
    if settings.self_train or settings.time_since_target:
        raise BciError(
            "A c-VEP simulation has no --self-train or --time-since-target. "
            "`bci copy --sim-from` learns."
        )
    layout = layout_of(settings, "copy")
    problem = problem_of(settings, layout.shape)
    subject = SimulatedGaze(_evidence_to_draw_from(settings, inputs))
    progress = inputs.progress
    if inputs.idle_minutes:
        return partial(simulate_rest, problem, layout, subject, inputs.idle_minutes, progress)
    if inputs.phrases is None:
        return partial(simulate_selections, problem, layout, subject, settings.trials, progress)
    return typing_of(inputs.phrases, problem, layout, FrozenTypist(subject), settings, progress)


def expected_speed(model: CvepModel, settings: Settings, layout: Layout | None = None) -> float:
    """Correct characters a minute, in a short simulation on the model's held-out evidence."""
    layout = layout or layout_of(settings, "copy")
    if not (model.usable and layout.characters):
        return 0.0
    problem = problem_of(settings, layout.shape)
    return short_typing_speed(problem, layout, SimulatedGaze(model.held_out_evidence))


def _evidence_to_draw_from(settings: Settings, inputs: SimulationInputs) -> FloatArray:
    """Evidence (windows, codes), attended code first, from the best source that was given."""
    if not inputs.model:
        return _evidence_of_scores(settings)
    if inputs.recordings:
        return _recorded_evidence(inputs.recordings, inputs.model)
    return np.asarray(inputs.model.held_out_evidence)


def _evidence_of_scores(settings: Settings) -> FloatArray:
    """Draw evidence (windows, codes), taking `--scores` to describe one code in one window."""
    believed_scores = parse_scores(settings.scores)
    true_scores = parse_scores(settings.true_scores or settings.scores)
    responses = responses_of(believed_scores, true_scores)
    rng = np.random.default_rng(0)
    attended = rng.choice(responses.target, DRAWN_WINDOWS)
    rivals = rng.choice(responses.nontarget, (DRAWN_WINDOWS, DRAWN_RIVALS))
    return np.column_stack([attended, rivals])


def _recorded_evidence(recordings: Sequence[Recording], model: CvepModel) -> FloatArray:
    """The model's evidence (windows, codes) in the recordings' labelled trials.

    Trials may differ in their number of codes. Windows with fewer than the median are left out,
    and the others are cut to that number.
    """
    rows = [row for recording in recordings for row in _window_evidence(recording, model)]
    if not rows:
        raise BciError(
            "--responses needs c-VEP trials with their targets. Give a labelled recording."
        )
    codes = int(np.median([len(row) for row in rows]))
    evidence = np.array([row[:codes] for row in rows if len(row) >= codes])
    return np.nan_to_num(evidence)


def _window_evidence(recording: Recording, model: CvepModel) -> Iterator[FloatArray]:
    """Yield each labelled window's evidence (codes,), with the attended code first.

    Each window is judged alone, since a simulated selection may start at any of them.
    """
    trials = [
        trial
        for trial in recording.events
        if trial.flicker and trial.target in trial.flicker.codes and len(trial.flicker.codes) > 1
    ]
    for trial, epochs in zip(trials, trial_epochs(recording, trials, model.spec), strict=True):
        assert trial.flicker is not None
        model.check_rate(trial.flicker.bits_per_second, recording.signal.name)
        if not len(epochs):
            continue
        attended = target_index(trial)
        for epoch, regressors in zip(epochs, trial_regressors(trial, len(epochs)), strict=True):
            yield np.roll(model.evidence(epoch, regressors), -attended)
