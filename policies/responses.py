"""The distributions of a subject's evidence, and the information that a flash therefore carries."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from policies.arrays import FloatArray

_MASSES = np.linspace(0, 1, 513)
"""The totals of lit belief at which information is tabulated."""
_QUANTILE_LEVELS = (np.arange(400) + 0.5) / 400
"""An expectation over evidence is the mean over these quantiles of it."""
_CLIP_NATS = 30
"""Evidence is clipped to this size, so that its exponential stays well within range."""
_SMALLEST_SCALE = 1e-9
"""Stands in for the scale of zero that a subject with no signal has."""
_TIE_BREAKING_BITS = 1e-6
"""A trace of information, so that a subject with no signal at all still gets balanced flashes."""


@dataclass(frozen=True)
class Responses:
    """A subject's distributions of evidence, each given as equally likely values, in nats."""

    target: FloatArray
    """The evidence from a flash that lights the target."""
    nontarget: FloatArray
    """The evidence from a flash that does not."""
    scale: float = 1.0
    """Nats of evidence for each unit of the classifier's log-odds."""

    def output(self, evidence: FloatArray | float) -> FloatArray:
        """Recover the classifier's own output, from 0 to 1, that gave this evidence."""
        log_odds = np.asarray(evidence) / max(self.scale, _SMALLEST_SCALE)
        logistic: FloatArray = 0.5 + 0.5 * np.tanh(0.5 * log_odds)
        return logistic

    def draw(self, lit: bool, rng: np.random.Generator) -> float:
        """Draw the evidence of one flash, which has `lit` the target or has not."""
        values = self.target if lit else self.nontarget
        return float(values[int(rng.random() * len(values))])

    def information(self, mass: FloatArray) -> FloatArray:
        """Return the bits that a flash carries about the target, for each `mass` of lit belief."""
        return np.interp(mass, _MASSES, self._information_table)

    @cached_property
    def _information_table(self) -> FloatArray:
        """The mutual information, in bits, between the target and a flash's evidence e.

        For each lit mass m in _MASSES, and with Z = m exp(e) + 1 - m, it is
        m E[e - ln Z | target] - (1 - m) E[ln Z | non-target].
        """
        mass = _MASSES[:, None]
        target = np.quantile(self.target, _QUANTILE_LEVELS).clip(-_CLIP_NATS, _CLIP_NATS)
        nontarget = np.quantile(self.nontarget, _QUANTILE_LEVELS).clip(-_CLIP_NATS, _CLIP_NATS)
        log_z_target = np.log(mass * np.exp(target) + 1 - mass)
        log_z_nontarget = np.log(mass * np.exp(nontarget) + 1 - mass)
        nats = (mass * (target - log_z_target) - (1 - mass) * log_z_nontarget).mean(axis=1)
        bits: FloatArray = nats / np.log(2)
        return np.maximum(bits, _TIE_BREAKING_BITS * _MASSES * (1 - _MASSES))
