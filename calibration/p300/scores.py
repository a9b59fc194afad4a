"""Score models, which turn a classifier's score into evidence: a log-likelihood ratio.

Each is fitted on held-out scores, since a classifier is always too sure of the epochs that it was
trained on.
"""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
import scipy  # Its `stats` loads on first use, which spares the planner's process a second.
from scipy import special

from calibration.arrays import BoolArray, FloatArray
from calibration.p300.soft_labels import SoftLabels

MISSED_TARGETS = 0.02
"""The share of target flashes to which a subject does not respond."""
STRAY_RESPONSES = 0.005
"""The share of non-target flashes to which a subject does respond."""
INDEPENDENCE = 0.9
"""What an epoch's evidence counts for, given that it shares EEG with its neighbours."""
RISE_AT_REST = 0.7
"""How far non-targets' scores rise at rest, as a share of the way to the mean of all flashes."""
LARGEST_LOG_ODDS = 12
"""Scores are clipped here for a Beta fit, which cannot take outputs of exactly 0 or 1."""
LEAST_OUTPUT_RANGE = 1e-6
"""Logistic outputs that span less than this are constant, and say nothing."""
LARGEST_EXPONENT = 30
"""Evidence is clipped here before it is exponentiated, so that an outlier cannot overflow."""


class ScoreModel(Protocol):
    """The distributions of a classifier's scores, for targets and for non-targets."""

    @classmethod
    def fit(cls, scores: FloatArray, labels: BoolArray) -> Self:
        """Fit to held-out `scores` (n,), given whether each belongs to a target."""

    @classmethod
    def fit_soft(cls, scores: FloatArray, labels: SoftLabels) -> Self:
        """Fit to held-out `scores` (n,) whose labels are unsure and weighted."""

    def evidence(self, scores: FloatArray) -> FloatArray:
        """Return ln p(score | target) / p(score | non-target) for each of `scores`."""

    def quantiles(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the scores at the quantiles `levels`, for targets and for non-targets."""


@dataclass(frozen=True)
class SymmetricBeta:
    """The score model of Park et al. (2010), for scores that are log-odds.

    A score's logistic is Beta(alpha, beta) for a target, and Beta(beta, alpha) otherwise.
    """

    alpha: float
    beta: float

    @classmethod
    def fit(cls, scores: FloatArray, labels: BoolArray) -> Self:
        mirrored = np.where(labels, scores, -scores)
        outputs = special.expit(np.clip(mirrored, -LARGEST_LOG_ODDS, LARGEST_LOG_ODDS))
        if np.ptp(outputs) < LEAST_OUTPUT_RANGE:
            return cls(1.0, 1.0)
        # Repeat the rare targets, so that both classes shape the fit alike.
        nontargets_per_target = max(1, round((~labels).sum() / labels.sum()))
        balanced = np.repeat(outputs, np.where(labels, nontargets_per_target, 1))
        alpha, beta, _, _ = scipy.stats.beta.fit(balanced, floc=0, fscale=1)
        return cls(float(max(alpha, beta)), float(beta))

    @classmethod
    def fit_soft(cls, scores: FloatArray, labels: SoftLabels) -> Self:
        is_clear, clear_labels = labels.clear()
        return cls.fit(scores[is_clear], clear_labels)

    def evidence(self, scores: FloatArray) -> FloatArray:
        return (self.alpha - self.beta) * scores

    def quantiles(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        outputs = special.betaincinv(self.alpha, self.beta, levels)
        target = special.logit(np.clip(outputs, 1e-12, 1 - 1e-12))
        return target, -target[::-1]


@dataclass(frozen=True)
class TiedGaussians:
    """The score model of Zhang, Guan and Wang: two Gaussians with one variance.

    The evidence is then linear in the score, and the posterior is a sigmoid.
    """

    target_mean: float
    nontarget_mean: float
    deviation: float

    @classmethod
    def fit(cls, scores: FloatArray, labels: BoolArray) -> Self:
        return cls.fit_soft(scores, SoftLabels.sure(labels))

    @classmethod
    def fit_soft(cls, scores: FloatArray, labels: SoftLabels) -> Self:
        nontarget_mean, target_mean = labels.means(scores).tolist()
        deviation = max(labels.spread(scores), 1e-9)
        return cls(max(target_mean, nontarget_mean), nontarget_mean, deviation)

    @classmethod
    def with_auc(cls, auc: float) -> Self:
        """Return Gaussians of variance 1 whose scores have this AUC."""
        distance = float(np.sqrt(2) * special.ndtri(auc))
        return cls(distance / 2, -distance / 2, 1.0)

    def evidence(self, scores: FloatArray) -> FloatArray:
        """Return the log-likelihood ratios that follow from the paper's equation 2.

        They are -(a d + b) of its equation 3. Its equation 4 has the signs flipped.
        """
        slope = (self.target_mean - self.nontarget_mean) / self.deviation**2
        midpoint = (self.target_mean + self.nontarget_mean) / 2
        return slope * (scores - midpoint)

    def quantiles(self, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        spread = self.deviation * special.ndtri(levels)
        return self.target_mean + spread, self.nontarget_mean + spread


@dataclass(frozen=True)
class RobustGaussians(TiedGaussians):
    """Tied Gaussians, made to stay calibrated on real EEG in three ways.

    - Subjects miss some targets and respond to some other flashes, so evidence levels off in both
      directions.
    - The classes are taken to be a standard error closer than they were measured, so that noise
      gives no evidence.
    - Neighbouring epochs share EEG and are not independent, so each counts for a little less.
    """

    @classmethod
    def fit_soft(cls, scores: FloatArray, labels: SoftLabels) -> Self:
        plain = TiedGaussians.fit_soft(scores, labels)
        target_share = float(np.average(labels.chances, weights=labels.weights))
        separation = plain.target_mean - plain.nontarget_mean
        mean_at_rest = plain.nontarget_mean + RISE_AT_REST * target_share * separation
        standard_error = plain.deviation * labels.contrast_variance**0.5
        midpoint = (plain.target_mean + mean_at_rest) / 2
        half_distance = max(0.0, plain.target_mean - mean_at_rest - standard_error) / 2
        return cls(midpoint + half_distance, midpoint - half_distance, plain.deviation)

    def evidence(self, scores: FloatArray) -> FloatArray:
        """Return the Gaussians' log-likelihood ratios, levelled off and discounted."""
        ratio = np.exp(np.clip(super().evidence(scores), -LARGEST_EXPONENT, LARGEST_EXPONENT))
        if_target = (1 - MISSED_TARGETS) * ratio + MISSED_TARGETS
        if_nontarget = STRAY_RESPONSES * ratio + 1 - STRAY_RESPONSES
        evidence: FloatArray = INDEPENDENCE * np.log(if_target / if_nontarget)
        return evidence


SCORE_MODELS: dict[str, type[ScoreModel]] = {
    "cautious": RobustGaussians,
    "beta": SymmetricBeta,
    "gaussian": TiedGaussians,
}
"""The score models, by the names that settings and model files use."""
