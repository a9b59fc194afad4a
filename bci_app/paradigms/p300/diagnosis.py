"""Why a P300 recording trains badly, where the cause is in its events and not in the subject."""

from collections.abc import Sequence

import numpy as np

from bci_app.paradigms.p300.train import examples_in
from calibration.errors import ModelError
from calibration.model import FAIR_AUC
from calibration.p300.alignment import Alignment, likeliest_alignments
from calibration.p300.classifiers.ensemble import Ensemble
from calibration.p300.model import P300Model
from calibration.p300.scores import RobustGaussians
from calibration.p300.training import fit_model
from calibration.quality import deviations_above_chance
from drivers.recording import Recording

CLEAR_GAIN, CLEAR_AUC, CLEAR_DEVIATIONS = 0.1, 0.72, 5.0
"""What a cause must give to be named. The search picks the best of thousands, so this is more than `usable` asks."""
DRIFT_GAIN = 0.04
"""A drift is named only if it beats a plain shift by this much."""
MOST_TARGETS = 0.6


def diagnose(recordings: Sequence[Recording], model: P300Model) -> str:
    """Sentences that name what clearly explains a poor model, with the remedy; empty if nothing does."""
    if (share := model.held_out_labels.mean()) > MOST_TARGETS:
        return (
            f"{share:.0%} of the flashes are labelled as targets, but a P300 needs them to be rare. "
            "Target and non-target seem to be swapped: check --target and --nontarget, or the events table."
        )
    if model.auc >= FAIR_AUC:
        return ""
    return " ".join(filter(None, (_misalignment(recording, model) for recording in recordings)))


def _misalignment(recording: Recording, model: P300Model) -> str:
    onsets, signal = (
        np.array([event.onset for event in recording.events if event.is_target]),
        recording.signal,
    )
    if not len(onsets):
        return ""
    shifted, drifting = likeliest_alignments(
        recording.samples, recording.times, signal.rate_hz, onsets
    )
    before, after_shift, after_drift = (
        _auc(recording, model, each) for each in (Alignment(0), shifted, drifting)
    )
    found, after = (
        (drifting, after_drift)
        if after_drift > after_shift + DRIFT_GAIN
        else (shifted, after_shift)
    )
    if after < max(CLEAR_AUC, max(before, model.auc) + CLEAR_GAIN):
        return ""
    shift = f"--shift-events {found.shift_seconds:.2f}"
    proof = f"Allowing for that gives an AUC of {after:.2f}; nothing was changed."
    if not found.drift:
        side = "early" if found.shift_seconds > 0 else "late"
        return f"The events of {signal.name} come about {abs(found.shift_seconds):.1f} s too {side}. {proof} Try {shift}."
    return (
        f"The events of {signal.name} drift against its EEG by {60 * found.drift:+.2f} s a minute, as if it was "
        f"sampled at {signal.rate_hz * (1 + found.drift):.2f} Hz and not {signal.rate_hz:g}. {proof} "
        f"Check both clocks, or try --stretch-events {1 + found.drift:.5f} {shift}."
    )


def _auc(recording: Recording, model: P300Model, alignment: Alignment) -> float:
    """The cross-validated AUC with the events moved; 0.5 unless it is clearly above chance."""
    moved = recording.with_events_moved(alignment.shift_seconds, 1 + alignment.drift)
    try:
        fitted = fit_model(
            examples_in([moved], model.spec.preprocessing), Ensemble, RobustGaussians
        )
    except ModelError:
        return 0.5
    return (
        fitted.auc
        if deviations_above_chance(fitted.auc, fitted.held_out_labels) >= CLEAR_DEVIATIONS
        else 0.5
    )
