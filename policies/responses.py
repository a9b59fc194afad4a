"""The distributions of a subject's evidence, and the information that a flash therefore carries."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from policies.arrays import FloatArray

_MASSES = np.linspace(0, 1, 513)


@dataclass(frozen=True)
class Responses:
    """Equally likely values of evidence, for a flash that lights the target and for one that does not."""

    target: FloatArray
    nontarget: FloatArray
    scale: float = 1.0
    """Evidence for each unit of the classifier's log-odds."""

    def output(self, evidence: FloatArray | float) -> FloatArray:
        """The classifier's own output, from 0 to 1, behind some evidence."""
        output: FloatArray = 0.5 + 0.5 * np.tanh(0.5 * np.asarray(evidence) / max(self.scale, 1e-9))
        return output

    def draw(self, lit: bool, rng: np.random.Generator) -> float:
        values = self.target if lit else self.nontarget
        return float(values[int(rng.random() * len(values))])

    def information(self, mass: FloatArray) -> FloatArray:
        """Bits that a flash carries about the target, for each total belief `mass` that it lights."""
        return np.interp(mass, _MASSES, self._information)

    @cached_property
    def _information(self) -> FloatArray:
        """I(m) = m E[e - ln(m exp(e) + 1 - m) | target] - (1 - m) E[ln(m exp(e) + 1 - m) | non-target]."""
        levels = (np.arange(400) + 0.5) / 400
        target, nontarget = np.quantile(self.target, levels), np.quantile(self.nontarget, levels)
        mass = _MASSES[:, None]
        lit, unlit = (
            np.log(mass * np.exp(np.clip(e, -30, 30)) + 1 - mass) for e in (target, nontarget)
        )
        bits: FloatArray = (mass * (np.clip(target, -30, 30) - lit) - (1 - mass) * unlit).mean(
            axis=1
        ) / np.log(2)
        # A subject with no signal at all still gets balanced flashes.
        return np.maximum(bits, 1e-6 * _MASSES * (1 - _MASSES))
