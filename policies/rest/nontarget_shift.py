"""How the evidence of non-targets rises when targets are few, or absent.

Evidence is a flash's log-likelihood ratio of target to non-target.
A non-target's epoch often holds the edge of a neighbour's P300, which lowers its score. With fewer
targets than the calibration had, and above all at rest, the scores are therefore higher than the
model expects. Taken at face value, they would sooner or later add up to a key. No calibration
records rest, so the belief treats the shift as one more unknown.
"""

from dataclasses import dataclass

import numpy as np

from policies.arrays import FloatArray

SHARES = np.array([0.0, 0.15, 0.3])
"""The shifts that the belief considers, as shares of the way from non-targets to targets."""
PRIOR = np.array([0.7, 0.15, 0.15])
"""The prior probability of each of those sizes."""


@dataclass(frozen=True)
class NontargetShift:
    """A few possible shifts of the non-targets' evidence. Each array is (shifts,).

    Under a shift f, p(evidence | not lit) is proportional to
    p(evidence | non-target) * exp(f * evidence).
    """

    shares: FloatArray
    """Each f: how far the evidence has moved from non-targets' (0) towards targets' (1)."""
    prior: FloatArray
    log_totals: FloatArray
    """The log of the normalising constant for each f."""

    @classmethod
    def of(cls, nontarget: FloatArray) -> "NontargetShift":
        """Build a subject's shifts from equally likely values of their non-target evidence."""
        log_sums = np.logaddexp.reduce(np.outer(SHARES, nontarget), axis=1)
        return cls(SHARES, PRIOR, log_sums - np.log(len(nontarget)))

    def log_ratio(self, evidence: float) -> FloatArray:
        """Return ln p(evidence | not lit, shift) / p(evidence | non-target), for each shift."""
        if evidence == 0:  # An epoch that gave no evidence says nothing about the shift either.
            return np.zeros_like(self.shares)
        return self.shares * evidence - self.log_totals


NO_SHIFT = NontargetShift(np.zeros(1), np.ones(1), np.zeros(1))
