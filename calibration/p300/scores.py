"""Score models: from a classifier's score to evidence, a log-likelihood ratio.

Each is fitted on held-out scores, since a classifier is always too sure of the epochs it was trained on.
"""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
import scipy  # Its `stats` loads on first use, which spares the planner's process a second.
from scipy import special

from calibration.arrays import BoolArray, FloatArray
from calibration.p300.soft_labels import SoftLabels

MISSED_TARGETS, STRAY_RESPONSES, INDEPENDENCE = 0.02, 0.005, 0.9
OVERLAP = 0.7
"""How far non-targets' scores rise at rest, as a share of the way from their mean to the mean of all flashes."""


class ScoreModel(Protocol):
    """The distributions of a classifier's scores, for targets and for non-targets."""

    @classmethod
    def fit(cls, scores: FloatArray, labels: BoolArray) -> Self: ...

    @classmethod
    def fit_soft(cls, scores: FloatArray, labels: SoftLabels) -> Self: ...

    def evidence(self, scores: FloatArray) -> FloatArray:
        """ln p(score | target) / p(score | non-target)."""

    def quantiles(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The scores at these quantiles, for targets and for non-targets."""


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
        alpha, beta, _, _ = scipy.stats.beta.fit(np.repeat(outputs, repeats), floc=0, fscale=1)
        return cls(float(max(alpha, beta)), float(beta))

    @classmethod
    def fit_soft(cls, scores: FloatArray, labels: SoftLabels) -> Self:
        kept, clear = labels.clear()
        return cls.fit(scores[kept], clear)

    def evidence(self, scores: FloatArray) -> FloatArray:
        return (self.alpha - self.beta) * scores

    def quantiles(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        target = special.logit(
            np.clip(special.betaincinv(self.alpha, self.beta, levels), 1e-12, 1 - 1e-12)
        )
        return target, -target[::-1]


@dataclass(frozen=True)
class TiedGaussians:
    """Zhang, Guan and Wang: Gaussian scores with one variance, so that the posterior is a sigmoid."""

    target_mean: float
    nontarget_mean: float
    deviation: float

    @classmethod
    def fit(cls, scores: FloatArray, labels: BoolArray) -> Self:
        return cls.fit_soft(scores, SoftLabels.sure(labels))

    @classmethod
    def fit_soft(cls, scores: FloatArray, labels: SoftLabels) -> Self:
        nontarget, target = labels.means(scores).tolist()
        return cls(max(target, nontarget), nontarget, max(labels.spread(scores), 1e-9))

    @classmethod
    def with_auc(cls, auc: float) -> Self:
        """Unit-variance Gaussians whose scores have this AUC."""
        distance = float(np.sqrt(2) * special.ndtri(auc))
        return cls(distance / 2, -distance / 2, 1.0)

    def evidence(self, scores: FloatArray) -> FloatArray:
        """From the paper's equation 2. It is -(a d + b) of equation 3; equation 4 has the signs flipped."""
        slope = (self.target_mean - self.nontarget_mean) / self.deviation**2
        return slope * (scores - (self.target_mean + self.nontarget_mean) / 2)

    def quantiles(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        spread = self.deviation * special.ndtri(levels)
        return self.target_mean + spread, self.nontarget_mean + spread


@dataclass(frozen=True)
class RobustGaussians(TiedGaussians):
    """Tied Gaussians, made to stay calibrated on real EEG.

    Subjects miss some targets and respond to some other flashes, so evidence levels off in both directions.
    The classes are taken to be a standard error closer than they were measured, so noise gives no evidence.
    And neighbouring epochs share EEG, so they are not independent, and each counts for a little less.
    """

    @classmethod
    def fit_soft(cls, scores: FloatArray, labels: SoftLabels) -> Self:
        plain = TiedGaussians.fit_soft(scores, labels)
        target_share = float(np.average(labels.chances, weights=labels.weights))
        at_rest = plain.nontarget_mean + OVERLAP * target_share * (
            plain.target_mean - plain.nontarget_mean
        )
        error = plain.deviation * labels.contrast_variance**0.5
        middle, half = (
            (plain.target_mean + at_rest) / 2,
            max(0.0, plain.target_mean - at_rest - error) / 2,
        )
        return cls(middle + half, middle - half, plain.deviation)

    def evidence(self, scores: FloatArray) -> FloatArray:
        ratio = np.exp(np.clip(super().evidence(scores), -30, 30))
        mixed = ((1 - MISSED_TARGETS) * ratio + MISSED_TARGETS) / (
            STRAY_RESPONSES * ratio + 1 - STRAY_RESPONSES
        )
        evidence: FloatArray = INDEPENDENCE * np.log(mixed)
        return evidence


SCORE_MODELS: dict[str, type[ScoreModel]] = {
    "cautious": RobustGaussians,
    "beta": SymmetricBeta,
    "gaussian": TiedGaussians,
}
