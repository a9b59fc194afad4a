"""Score models: from a classifier's score to evidence, a log-likelihood ratio.

Each is fitted on held-out scores, since a classifier is always too sure of the epochs it was trained on.
"""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy import special, stats

from calibration.arrays import BoolArray, FloatArray


class ScoreModel(Protocol):
    @classmethod
    def fit(cls, scores: FloatArray, labels: BoolArray) -> Self: ...

    def evidence(self, scores: FloatArray) -> FloatArray:
        """ln p(score | target) / p(score | non-target)."""


@dataclass(frozen=True)
class SymmetricBeta:
    """Park et al. (2010): the logistic output is Beta(alpha, beta) for a target, and its mirror otherwise."""

    alpha: float
    beta: float

    @classmethod
    def fit(cls, scores: FloatArray, labels: BoolArray) -> Self:
        outputs = special.expit(np.clip(np.where(labels, scores, -scores), -12, 12))
        if np.ptp(outputs) < 1e-6:
            return cls(1.0, 1.0)
        # Repeat the rare targets, so that both classes shape the fit alike.
        repeats = np.where(labels, max(1, round((~labels).sum() / labels.sum())), 1)
        alpha, beta, _, _ = stats.beta.fit(np.repeat(outputs, repeats), floc=0, fscale=1)
        return cls(float(max(alpha, beta)), float(beta))

    def evidence(self, scores: FloatArray) -> FloatArray:
        return (self.alpha - self.beta) * scores


SCORE_MODELS: dict[str, type[ScoreModel]] = {"beta": SymmetricBeta}
