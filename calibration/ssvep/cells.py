"""The evidence-based discretisation of Bryan et al. (2013), which gives a POMDP a few observations.

Points with about the same normalised evidence make a region, and k-means gathers the regions into cells.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special
from sklearn.cluster import KMeans

from calibration.arrays import FloatArray, IntArray
from calibration.ssvep.decoders import Fft

LEVELS = 10
GRID_POINTS = 1_000_000
GRID_DEVIATIONS = 3.0
LEAST_CHANCE = 1e-4


@dataclass(frozen=True)
class Cells:
    """A partition of SSVEP evidence into a few cells, the POMDP's observations. A state is the attended LED."""

    labels: FloatArray
    """(regions, states): the normalised evidence of each region, rounded to whole levels."""
    cell_of: IntArray
    """(regions,): the cell that each region belongs to."""
    chances: FloatArray
    """(states, cells): P(cell | state)."""

    @classmethod
    def fit(cls, points: FloatArray, densities: FloatArray) -> Self:
        """From points (points, dimensions), and each state's density at them (points, states)."""
        states, mass = densities.shape[1], densities.sum(axis=1)
        labels = _labels(densities / mass[:, None])
        _, first, region = np.unique(
            labels @ LEVELS ** np.arange(states), return_index=True, return_inverse=True
        )
        weights = np.bincount(region, mass)
        centroids = (
            np.column_stack([np.bincount(region, mass * axis) for axis in points.T])
            / weights[:, None]
        )
        count = min(max(10, 4 * states), len(centroids))
        cell_of = KMeans(count, n_init=3, random_state=0).fit_predict(
            centroids, sample_weight=np.sqrt(weights)
        )
        chances = np.array(
            [np.bincount(cell_of[region], density, count) for density in densities.T]
        )
        chances = chances / chances.sum(axis=1, keepdims=True) + LEAST_CHANCE
        return cls(
            labels[first], cell_of.astype(np.int64), chances / chances.sum(axis=1, keepdims=True)
        )

    @classmethod
    def of_gaussians(cls, decoder: Fft) -> Self:
        """The paper's way: integrate each state's Gaussian over a grid."""
        points = grid_of(decoder)
        densities = np.exp(decoder.log_densities(points)[:, :-1])
        kept = densities.sum(axis=1) > 1e-200
        return cls.fit(points[kept], densities[kept])

    @classmethod
    def of_evidence(cls, evidence: FloatArray) -> Self:
        """Fit to a sample of evidence (windows, states), which is assumed to be well calibrated."""
        shares = special.softmax(evidence, axis=1)
        return cls.fit(shares, shares)

    def cell(self, evidence: FloatArray) -> int:
        """The cell for one window's evidence (states,), by the nearest region."""
        return int(
            self.cell_of[
                ((self.labels - _labels(special.softmax(evidence))) ** 2).sum(axis=1).argmin()
            ]
        )

    def coarsen(self, evidence: FloatArray) -> FloatArray:
        """Evidence (states,) whose ratios between LEDs are those of its cell. Its total against rest is kept."""
        chances = self.chances[:, self.cell(evidence)]
        binned: FloatArray = np.log(chances / chances.sum()) + np.logaddexp.reduce(evidence)
        return binned

    @property
    def conditional_entropy(self) -> float:
        """H(state | cell) in bits, for equally likely states: the paper's equation 13."""
        joint = self.chances / len(self.chances)
        return float(-(joint * np.log2(joint / joint.sum(axis=0))).sum())


def grid_of(decoder: Fft) -> FloatArray:
    """About a million points, that reach three deviations from each state's mean. No power is below zero."""
    means = decoder.means_[:-1]
    reach = GRID_DEVIATIONS * np.sqrt(decoder.covariances_[:-1].diagonal(axis1=1, axis2=2))
    low, high = np.maximum(0, (means - reach).min(axis=0)), (means + reach).max(axis=0)
    steps = round(GRID_POINTS ** (1 / len(means)))
    axes = low + np.outer((np.arange(steps) + 0.5) / steps, high - low)
    return np.stack(np.meshgrid(*axes.T), axis=-1).reshape(-1, len(means))


def _labels(shares: FloatArray) -> FloatArray:
    return np.round((LEVELS - 1) * shares)
