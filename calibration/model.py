"""A subject's model: all that it takes to turn their EEG into evidence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.metrics import roc_auc_score

from calibration.arrays import BoolArray, FloatArray
from calibration.classifier import Classifier
from calibration.epochs import Preprocessing
from calibration.errors import ModelError
from calibration.scores import ScoreModel

RATE_TOLERANCE = 0.01


def auc(scores: FloatArray, labels: BoolArray) -> float | None:
    """The area under the ROC curve, over the scores that exist; None unless both classes are there."""
    known = np.isfinite(scores)
    return float(roc_auc_score(labels[known], scores[known])) if len(set(labels[known])) == 2 else None


@dataclass(frozen=True)
class Model:
    channels: tuple[str, ...]
    rate_hz: float
    preprocessing: Preprocessing
    classifier: Classifier
    score_model: ScoreModel
    held_out_scores: FloatArray
    held_out_labels: BoolArray
    simulated: bool

    @property
    def auc(self) -> float:
        """The cross-validated AUC of single flashes."""
        return float(roc_auc_score(self.held_out_labels, self.held_out_scores))

    def columns_in(self, source: str, channels: Sequence[str], rate_hz: float) -> list[int]:
        """Where this model's channels are among those of a source, which is refused if it does not fit."""
        return find_columns(self.channels, self.rate_hz, source, channels, rate_hz)

    def evidence(self, epoch: FloatArray) -> float:
        """The log-likelihood ratio that one epoch follows a target. NaN where it has a gap."""
        if not np.isfinite(epoch).all():
            return math.nan
        return float(self.score_model.evidence(self.classifier.decision_function(epoch[None]))[0])


def find_columns(
    wanted: Sequence[str], wanted_hz: float, source: str, channels: Sequence[str], rate_hz: float
) -> list[int]:
    """The index among `channels` of each `wanted` one, whatever their order or letter case."""
    remedy = "Use the amplifier and settings that the model was trained with, or calibrate again."
    if not math.isclose(rate_hz, wanted_hz, rel_tol=RATE_TOLERANCE):
        raise ModelError(f"The model needs {wanted_hz:g} Hz, but {source} has {rate_hz:g} Hz. {remedy}")
    index = {name.casefold(): column for column, name in enumerate(channels)}
    if missing := [name for name in wanted if name.casefold() not in index]:
        raise ModelError(
            f"The model needs the channels {_listed(missing)}, but {source} has {_listed(channels)}. {remedy}"
        )
    return [index[name.casefold()] for name in wanted]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:16]) + (f" and {len(names) - 16} more" if len(names) > 16 else "")
