"""How the evidence of non-targets rises when targets are few, or absent.

A non-target's epoch often holds the edge of a neighbour's P300, which lowers its score. With fewer targets than
the calibration had, and above all at rest, the scores are therefore higher than the model expects. Taken at face
value, they would sooner or later add up to a key. No calibration records rest, so the shift is one more unknown.
"""

from dataclasses import dataclass

import numpy as np

from policies.arrays import FloatArray

SHARES = np.array([0.0, 0.15, 0.3])
PRIOR = np.array([0.7, 0.15, 0.15])


@dataclass(frozen=True)
class NontargetShift:
    """Under a shift f, p(evidence | not lit) is proportional to p(evidence | non-target) exp(f evidence)."""

    shares: FloatArray
    """Each f: how far the evidence has moved from that of non-targets (0) towards that of targets (1)."""
    prior: FloatArray
    log_totals: FloatArray
    """The log of the normalising constant for each f."""

    @classmethod
    def of(cls, nontarget: FloatArray) -> "NontargetShift":
        """The shifts for a subject, from equally likely values of their non-target evidence."""
        log_totals = np.logaddexp.reduce(np.outer(SHARES, nontarget), axis=1) - np.log(
            len(nontarget)
        )
        return cls(SHARES, PRIOR, log_totals)

    def log_ratio(self, evidence: float) -> FloatArray:
        """ln p(evidence | not lit, shift) / p(evidence | non-target). An epoch with no evidence says nothing."""
        return self.shares * evidence - self.log_totals * bool(evidence)


NO_SHIFT = NontargetShift(np.zeros(1), np.ones(1), np.zeros(1))
