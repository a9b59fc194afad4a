"""Fitting an SSVEP model to windows of labelled trials."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.errors import ModelError
from calibration.folds import FOLDS
from calibration.model import InputSpec
from calibration.p300.training import without_bad_channels
from calibration.preprocessing.artefacts import ArtefactDetector, Trust
from calibration.ssvep.cells import Cells
from calibration.ssvep.decoders import BASELINE, Decoder, Fft
from calibration.ssvep.model import SsvepModel

FEWEST_TRIALS = 2
WEIGHTS = np.linspace(0.02, 0.6, 30)
JUDGED_WINDOWS = 8


@dataclass(frozen=True)
class Windows:
    """Windows in order of time, each with its state, and the number of its trial and of its recording."""

    eeg: FloatArray
    states: IntArray
    trials: IntArray
    recordings: IntArray

    def only(self, kept: BoolArray) -> "Windows":
        return Windows(self.eeg[kept], self.states[kept], self.trials[kept], self.recordings[kept])


def check_band(band_hz: tuple[float, float], frequencies_hz: tuple[float, ...]) -> None:
    lowest, highest = min(frequencies_hz), max(frequencies_hz) + 1
    if not band_hz[0] < lowest < highest < band_hz[1]:
        raise ModelError(
            f"The --frequencies must lie inside the --band. Let it reach from below {lowest:g} to above {highest:g} Hz."
        )


def fit_ssvep_model(
    windows: Windows,
    spec: InputSpec,
    frequencies_hz: tuple[float, ...],
    kind: type[Decoder],
    progress: Callable[[float], None] = lambda _: None,
) -> SsvepModel:
    """Fit the decoder to all clean windows, and the evidence's weight to its output on held-out trials."""
    steps = spec.preprocessing
    check_band(steps.band_hz, frequencies_hz)
    _check_trials(windows, frequencies_hz)
    eeg, spec = without_bad_channels(windows.eeg, spec)
    windows = Windows(eeg, windows.states, windows.trials, windows.recordings)
    windows = windows.only(np.all(np.isfinite(eeg), axis=(1, 2)))
    _check_trials(windows, frequencies_hz)
    artefacts = ArtefactDetector.fit(windows.eeg, windows.states >= 0)
    windows = windows.only(
        np.array([artefacts.inspect(window)[1] is not Trust.NONE for window in windows.eeg])
    )
    _check_trials(windows, frequencies_hz)

    def fitted(part: Windows) -> Decoder:
        return kind(frequencies_hz, steps.epoch_rate_hz, steps.band_hz[1]).fit(
            part.eeg, part.states, part.recordings
        )

    folds, evidence = _folds(windows), np.zeros((len(windows.states), len(frequencies_hz)))
    for fold in range(folds.max() + 1):
        progress(fold / (FOLDS + 1))
        train = windows.only(folds != fold)
        decoder = fitted(train)
        for recording in np.unique(windows.recordings[folds == fold]):
            own, test = (
                train.only(train.recordings == recording),
                (folds == fold) & (windows.recordings == recording),
            )
            evidence[test] = decoder.rebased(own.eeg, own.states).decision_function(
                windows.eeg[test]
            )
    decoder, held_out, evidence = fitted(windows), windows.only(folds >= 0), evidence[folds >= 0]
    weight = 1.0 if decoder.overconfident else _weight(evidence, held_out)
    evidence *= weight
    cells = (
        Cells.of_gaussians(decoder)
        if isinstance(decoder, Fft)
        else Cells.of_evidence(evidence[held_out.states >= 0])
    )
    progress(1.0)
    return SsvepModel(spec, artefacts, decoder, weight, cells, evidence, held_out.states)


def _folds(windows: Windows) -> IntArray:
    """The fold of each window. A trial stays in one fold, and baseline windows get -1, so are never tested on."""
    folds = np.full(len(windows.states), -1)
    for state in set(windows.states.tolist()) - {BASELINE}:
        own = windows.states == state
        folds[own] = np.unique(windows.trials[own], return_inverse=True)[1] % FOLDS
    return folds


def _weight(evidence: FloatArray, windows: Windows) -> float:
    """The weight that makes the belief, as it builds up over held-out trials, best predict their states."""
    trials = [
        np.flatnonzero(windows.trials == trial)[:JUDGED_WINDOWS]
        for trial in np.unique(windows.trials)
    ]
    sums = np.vstack([evidence[trial].cumsum(axis=0) for trial in trials])
    states = windows.states[np.concatenate(trials)]
    with_rest = np.column_stack(
        [sums, np.zeros(len(sums))]
    )  # REST, being -1, picks the last column.
    fits = [
        special.log_softmax(weight * with_rest, axis=1)[np.arange(len(sums)), states].sum()
        for weight in WEIGHTS
    ]
    return float(WEIGHTS[np.argmax(fits)])


def _check_trials(windows: Windows, frequencies_hz: tuple[float, ...]) -> None:
    counts = {
        hz: len(np.unique(windows.trials[windows.states == led]))
        for led, hz in enumerate(frequencies_hz)
    }
    if len(counts) < 2 or min(counts.values()) < FEWEST_TRIALS:
        found = ", ".join(f"{count} at {hz:g} Hz" for hz, count in counts.items()) or "none"
        raise ModelError(
            f"Training needs two frequencies or more, with {FEWEST_TRIALS} trials of each that hold a whole window, "
            f"but found {found}. Check the labels and durations, or record more."
        )
