"""Fitting an SSVEP model to windows of labelled trials."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.bad_channels import without_bad_channels
from calibration.errors import ModelError
from calibration.folds import FOLDS
from calibration.model import InputSpec
from calibration.preprocessing.artefacts import ArtefactDetector
from calibration.ssvep.cells import Cells
from calibration.ssvep.decoders import BAND_MARGIN_HZ, BASELINE, Decoder, Fft
from calibration.ssvep.model import SsvepModel

FEWEST_TRIALS = 2
"""Each frequency needs this many trials, so that one can be held out and another trained on."""
WEIGHTS = np.linspace(0.02, 0.6, 30)
"""The factors on a window's evidence that are tried."""
JUDGED_WINDOWS = 8
"""The number of windows, at the start of each trial, on which those factors are compared."""
NEVER_TESTED = -1
"""The fold of the baseline windows, which every fold trains on."""


@dataclass(frozen=True)
class Windows:
    """Labelled windows to train on, in order of time."""

    eeg: FloatArray
    """(n, channels, points)"""
    states: IntArray
    """(n,): the attended LED, or `REST` or `BASELINE`."""
    trials: IntArray
    """(n,): the number of each window's trial."""
    recordings: IntArray
    """(n,): the number of each window's recording."""

    def only(self, kept: BoolArray) -> "Windows":
        """Return the windows that the mask `kept` (n,) picks."""
        return Windows(self.eeg[kept], self.states[kept], self.trials[kept], self.recordings[kept])


def check_band(band_hz: tuple[float, float], frequencies_hz: tuple[float, ...]) -> None:
    """Raise `ModelError` unless the pass band holds every frequency, with a margin above."""
    lowest = min(frequencies_hz)
    highest = max(frequencies_hz) + BAND_MARGIN_HZ
    if not band_hz[0] < lowest < highest < band_hz[1]:
        raise ModelError(
            "The --frequencies must lie inside the --band. "
            f"Let it reach from below {lowest:g} to above {highest:g} Hz."
        )


def fit_ssvep_model(
    windows: Windows,
    spec: InputSpec,
    frequencies_hz: tuple[float, ...],
    kind: type[Decoder],
    progress: Callable[[float], None] = lambda _: None,
) -> SsvepModel:
    """Fit the decoder to all usable windows, and the evidence's weight to its held-out output.

    `progress` is told the share of the work that is done.
    """
    preprocessing = spec.preprocessing
    check_band(preprocessing.band_hz, frequencies_hz)
    windows, spec, artefacts = _usable_windows(windows, spec, frequencies_hz)

    def fit_decoder(train: Windows) -> Decoder:
        decoder = kind(frequencies_hz, preprocessing.epoch_rate_hz, preprocessing.band_hz[1])
        return decoder.fit(train.eeg, train.states, train.recordings)

    folds = _folds(windows)
    evidence = np.zeros((len(folds), len(frequencies_hz)))
    for fold in range(folds.max() + 1):
        progress(fold / (FOLDS + 1))
        train = windows.only(folds != fold)
        test = windows.only(folds == fold)
        evidence[folds == fold] = _test_evidence(fit_decoder(train), train, test)
    held_out = windows.only(folds != NEVER_TESTED)
    evidence = evidence[folds != NEVER_TESTED]

    decoder = fit_decoder(windows)
    weight = 1.0 if decoder.overconfident else _best_weight(evidence, held_out)
    evidence *= weight
    if isinstance(decoder, Fft):
        cells = Cells.of_gaussians(decoder)
    else:
        cells = Cells.of_evidence(evidence[held_out.states >= 0])
    progress(1.0)
    return SsvepModel(spec, artefacts, decoder, weight, cells, evidence, held_out.states)


def _usable_windows(
    windows: Windows, spec: InputSpec, frequencies_hz: tuple[float, ...]
) -> tuple[Windows, InputSpec, ArtefactDetector]:
    """Drop the bad channels and ruined windows. Return the rest, its spec and the detector."""
    _check_trials(windows, frequencies_hz)
    eeg, spec = without_bad_channels(windows.eeg, spec)
    is_whole = np.all(np.isfinite(eeg), axis=(1, 2))
    windows = replace(windows, eeg=eeg).only(is_whole)
    _check_trials(windows, frequencies_hz)
    artefacts = ArtefactDetector.fit(windows.eeg, windows.states >= 0)
    windows = windows.only(artefacts.are_usable(windows.eeg))
    _check_trials(windows, frequencies_hz)
    return windows, spec, artefacts


def _folds(windows: Windows) -> IntArray:
    """Return each window's fold. The trials of each state are dealt out whole, in turn."""
    folds = np.full(len(windows.states), NEVER_TESTED)
    for state in set(windows.states.tolist()) - {BASELINE}:
        own = windows.states == state
        _, trial_ranks = np.unique(windows.trials[own], return_inverse=True)
        folds[own] = trial_ranks % FOLDS
    return folds


def _test_evidence(decoder: Decoder, train: Windows, test: Windows) -> FloatArray:
    """Return the evidence (windows, LEDs) in `test`.

    Each recording is decoded against its own baseline, taken from its windows in `train`.
    """
    evidence = np.zeros((len(test.states), len(decoder.frequencies_hz)))
    for recording in np.unique(test.recordings):
        own_train = train.only(train.recordings == recording)
        rebased = decoder.rebased(own_train.eeg, own_train.states)
        own_test = test.recordings == recording
        evidence[own_test] = rebased.decision_function(test.eeg[own_test])
    return evidence


def _best_weight(evidence: FloatArray, windows: Windows) -> float:
    """Return the factor on held-out `evidence` (windows, LEDs) that best predicts the states.

    It is judged by the belief as that builds up over each trial.
    """
    trial_rows = [
        np.flatnonzero(windows.trials == trial)[:JUDGED_WINDOWS]
        for trial in np.unique(windows.trials)
    ]
    running_sums = np.vstack([evidence[rows].cumsum(axis=0) for rows in trial_rows])
    states = windows.states[np.concatenate(trial_rows)]
    # Rest has evidence 0. It gets the last column, which `REST`, being -1, picks.
    with_rest = np.column_stack([running_sums, np.zeros(len(states))])
    log_likelihoods = []
    for weight in WEIGHTS:
        log_beliefs = special.log_softmax(weight * with_rest, axis=1)
        log_likelihoods.append(log_beliefs[np.arange(len(states)), states].sum())
    return float(WEIGHTS[np.argmax(log_likelihoods)])


def _check_trials(windows: Windows, frequencies_hz: tuple[float, ...]) -> None:
    """Raise `ModelError` unless there are two frequencies or more, with enough trials of each."""
    counts = {
        hz: len(np.unique(windows.trials[windows.states == led]))
        for led, hz in enumerate(frequencies_hz)
    }
    if len(counts) < 2 or min(counts.values()) < FEWEST_TRIALS:
        found = ", ".join(f"{count} at {hz:g} Hz" for hz, count in counts.items()) or "none"
        raise ModelError(
            f"Training needs two frequencies or more, with {FEWEST_TRIALS} trials of each that "
            f"hold a whole window, but found {found}. "
            "Check the labels and durations, or record more."
        )
