"""The size of the subject's response, as an unknown beside the key that they want.

A response is often smaller than it was at calibration. A belief that took the model at its word
would then count every target against its own key, and read a subject who attends as resting.
"""

from dataclasses import dataclass

import numpy as np

from policies.arrays import FloatArray

SIZES = np.array([1.0, 0.55, 0.3])
"""The sizes that the belief considers, as shares of the size that the model expects."""
PRIOR = np.array([0.8, 0.12, 0.08])


@dataclass(frozen=True)
class ResponseSize:
    """A few possible sizes of the response to a target. Each array is (sizes,).

    At a size g, p(evidence | lit) is proportional to p(evidence | non-target) * exp(g * evidence).
    For Gaussian scores that moves their mean a share g of the way from non-targets to targets.
    """

    sizes: FloatArray
    prior: FloatArray
    log_totals: FloatArray
    """The log of each size's normalising constant. It is 0 for the full size."""

    @classmethod
    def of(cls, nontarget: FloatArray) -> "ResponseSize":
        """Build a subject's sizes from equally likely values of their non-target evidence."""
        log_sums = np.logaddexp.reduce(np.outer(SIZES, nontarget), axis=1)
        log_totals = log_sums - np.log(len(nontarget))
        return cls(SIZES, PRIOR, log_totals - SIZES * log_totals[0])

    def log_ratio(self, evidence: float) -> FloatArray:
        """Return ln p(evidence | lit, size) / p(evidence | non-target), for each size."""
        if evidence == 0:  # An epoch that gave no evidence says nothing about the size either.
            return np.zeros_like(self.sizes)
        return self.sizes * evidence - self.log_totals


FULL_SIZE = ResponseSize(np.ones(1), np.ones(1), np.zeros(1))
