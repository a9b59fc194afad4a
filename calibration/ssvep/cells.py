"""The evidence-based discretisation of Bryan et al. (2013), which gives a POMDP few observations.

Points with about the same normalised evidence make a *region*. k-means then gathers the regions
into *cells*, and a window's cell is the observation.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special
from sklearn.cluster import KMeans

from calibration.arrays import FloatArray, IntArray
from calibration.ssvep.decoders import Fft

LEVELS = 10
"""The number of levels to which each state's share of the evidence is rounded."""

# There are this many cells for each state, but never fewer than the least unless regions run out.
CELLS_PER_STATE = 4
FEWEST_CELLS = 10

GRID_POINTS = 1_000_000
"""About how many points the FFT decoder's Gaussians are integrated over."""
GRID_DEVIATIONS = 3.0
"""How far that grid reaches from each Gaussian's mean, in standard deviations."""
LEAST_DENSITY = 1e-200
"""Grid points with less total density are dropped, since their shares cannot be computed."""
LEAST_CHANCE = 1e-4
"""Added to each cell's chance, so that no single observation rules a state out."""


@dataclass(frozen=True)
class Cells:
    """A partition of SSVEP evidence into the POMDP's observations. A state is the attended LED."""

    labels: FloatArray
    """(regions, states): the normalised evidence of each region, rounded to whole levels."""
    cell_of: IntArray
    """(regions,): the cell that each region belongs to."""
    chances: FloatArray
    """(states, cells): P(cell | state)."""

    @classmethod
    def fit(cls, points: FloatArray, densities: FloatArray) -> Self:
        """Fit to `points` (n, dimensions), given each state's density (n, states) at them."""
        states = densities.shape[1]
        mass = densities.sum(axis=1)
        labels = _rounded_to_levels(densities / mass[:, None])
        label_numbers = labels @ LEVELS ** np.arange(states)
        _, first_points, region_of = np.unique(
            label_numbers, return_index=True, return_inverse=True
        )

        region_mass = np.bincount(region_of, mass)
        moments = np.column_stack([np.bincount(region_of, mass * axis) for axis in points.T])
        centroids = moments / region_mass[:, None]
        cells = min(max(FEWEST_CELLS, CELLS_PER_STATE * states), len(centroids))
        k_means = KMeans(cells, n_init=3, random_state=0)
        cell_of = k_means.fit_predict(centroids, sample_weight=np.sqrt(region_mass))

        point_cells = cell_of[region_of]
        cell_mass = np.array(
            [np.bincount(point_cells, density, cells) for density in densities.T], dtype=float
        )
        chances = _normalised_rows(_normalised_rows(cell_mass) + LEAST_CHANCE)
        return cls(labels[first_points], cell_of.astype(np.int64), chances)

    @classmethod
    def of_gaussians(cls, decoder: Fft) -> Self:
        """Fit as the paper does, by integrating each state's Gaussian over a grid."""
        points = grid_of(decoder)
        densities = np.exp(decoder.log_densities(points)[:, :-1])
        kept = densities.sum(axis=1) > LEAST_DENSITY
        return cls.fit(points[kept], densities[kept])

    @classmethod
    def of_evidence(cls, evidence: FloatArray) -> Self:
        """Fit to a sample of evidence (windows, states), which is assumed to be well calibrated."""
        shares = special.softmax(evidence, axis=1)
        return cls.fit(shares, shares)

    def cell(self, evidence: FloatArray) -> int:
        """Return the cell of one window's evidence (states,), which is its nearest region's."""
        label = _rounded_to_levels(special.softmax(evidence))
        squared_distances = ((self.labels - label) ** 2).sum(axis=1)
        return int(self.cell_of[squared_distances.argmin()])

    def coarsen(self, evidence: FloatArray) -> FloatArray:
        """Return `evidence` (states,) with the ratios between LEDs replaced by those of its cell.

        Its total against rest is kept.
        """
        chances = self.chances[:, self.cell(evidence)]
        coarse: FloatArray = np.log(chances / chances.sum()) + np.logaddexp.reduce(evidence)
        return coarse

    @property
    def conditional_entropy(self) -> float:
        """H(state | cell) in bits, for equally likely states: the paper's equation 13."""
        joint = self.chances / len(self.chances)
        return float(-(joint * np.log2(joint / joint.sum(axis=0))).sum())


def grid_of(decoder: Fft) -> FloatArray:
    """Return an even grid (points, LEDs) of features that covers every LED's Gaussian."""
    means = decoder.means_[:-1]
    leds = len(means)
    reach = GRID_DEVIATIONS * np.sqrt(decoder.covariances_[:-1].diagonal(axis1=1, axis2=2))
    low = np.maximum(0, (means - reach).min(axis=0))  # No power is below zero.
    high = (means + reach).max(axis=0)
    steps = round(GRID_POINTS ** (1 / leds))
    axes = low + np.outer((np.arange(steps) + 0.5) / steps, high - low)
    return np.stack(np.meshgrid(*axes.T), axis=-1).reshape(-1, leds)


def _rounded_to_levels(shares: FloatArray) -> FloatArray:
    """Return `shares`, which lie between 0 and 1, as whole numbers below `LEVELS`."""
    return np.round((LEVELS - 1) * shares)


def _normalised_rows(values: FloatArray) -> FloatArray:
    normalised: FloatArray = values / values.sum(axis=1, keepdims=True)
    return normalised
