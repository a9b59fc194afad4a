"""Judging how far an epoch can be trusted, and filling in its dead channels."""

from dataclasses import dataclass
from enum import Enum
from typing import Self

import numpy as np

from calibration.arrays import BoolArray, FloatArray

SUSPECT_DEVIATIONS = 6.0
"""An epoch whose peak is over this many standard deviations is trusted weakly."""
RUINED_DEVIATIONS = 20.0
"""An epoch whose peak is over this many standard deviations is not trusted at all."""
MOST_DEAD_SHARE = 1 / 3
"""The largest share of an epoch's channels that may be interpolated from the others."""
WEAK_EVIDENCE = 0.7
"""The cap, in nats, on the evidence of an epoch with a suspected artefact: odds of two to one."""
LARGEST_RESPONSE_DEVIATIONS = 3
"""A channel's scale is raised until a typical response peaks at no more than this. A response that
towers over the noise must not pass for an artefact."""
COVARIANCE_RIDGE = 1e-3
"""Keeps the channels' covariance invertible, as it is not under an average reference."""
DEVIATION_PER_MEDIAN = 1.4826
"""A Gaussian's standard deviation over its median absolute deviation."""


class Trust(Enum):
    """How much an epoch counts: in full, with its evidence capped, or not at all."""

    FULL = "full"
    WEAK = "weak"
    NONE = "none"


def robust_scale(epochs: FloatArray) -> FloatArray:
    """Return each channel's standard deviation (channels, 1) in `epochs` (n, channels, points).

    It is judged by the median, so that artefacts do not count. Band-passed EEG has no offset to
    remove first.
    """
    medians = np.median(np.abs(epochs), axis=(0, 2))
    scale: FloatArray = DEVIATION_PER_MEDIAN * medians[:, None] + 1e-12
    return scale


@dataclass(frozen=True)
class ArtefactDetector:
    """Judges an epoch by its peak amplitude, against each channel's amplitude at calibration."""

    scale: FloatArray
    """(channels, 1): each channel's robust standard deviation, in microvolts."""
    covariance: FloatArray
    """(channels, channels): the covariance of the scaled EEG, for interpolating dead channels."""
    left_out: tuple[int, ...] = ()
    """The channels that the model does without, for now. Whatever they hold is ignored."""

    @property
    def used(self) -> list[int]:
        """The channels that are not left out."""
        return [channel for channel in range(len(self.scale)) if channel not in self.left_out]

    @classmethod
    def fit(cls, epochs: FloatArray, labels: BoolArray) -> Self:
        """Fit to `epochs` (n, channels, points). `labels` (n,) marks those that hold a response."""
        response_peak = np.median(np.abs(epochs[labels]).max(axis=2), axis=0)[:, None]
        scale = np.maximum(robust_scale(epochs), response_peak / LARGEST_RESPONSE_DEVIATIONS)
        clipped = np.clip(epochs / scale, -SUSPECT_DEVIATIONS, SUSPECT_DEVIATIONS)
        points = np.hstack(list(clipped))
        covariance = points @ points.T / points.shape[1]
        return cls(scale, covariance + COVARIANCE_RIDGE * np.eye(len(scale)))

    def inspect(self, epoch: FloatArray) -> tuple[FloatArray, Trust]:
        """Return the used channels of `epoch` (channels, points), and how far they are trusted.

        A dead channel is one that holds NaN. A few of them are interpolated.
        """
        if self.left_out:
            used = self.used
            of_used = ArtefactDetector(self.scale[used], self.covariance[np.ix_(used, used)])
            return of_used.inspect(epoch[used])
        scaled = epoch / self.scale
        dead = np.isnan(scaled).any(axis=1)
        if dead.mean() > MOST_DEAD_SHARE:
            return epoch, Trust.NONE
        peak = np.abs(scaled[~dead]).max()
        if peak > RUINED_DEVIATIONS:
            return epoch, Trust.NONE
        if dead.any():
            # The dead channels get their mean under the covariance, given the living ones.
            with_living = self.covariance[:, ~dead]
            scaled[dead] = with_living[dead] @ np.linalg.solve(with_living[~dead], scaled[~dead])
            return scaled * self.scale, Trust.WEAK
        if peak > SUSPECT_DEVIATIONS:
            return epoch, Trust.WEAK
        return epoch, Trust.FULL

    def scaled(self, epochs: FloatArray) -> FloatArray:
        """Return `epochs` (n, channels, points) in deviations, with left-out channels NaN."""
        scaled = epochs / self.scale
        scaled[:, list(self.left_out)] = np.nan
        return scaled

    def are_clean(self, epochs: FloatArray) -> BoolArray:
        """Return whether each of `epochs` (n, channels, points) can be trusted in full."""
        return np.array([trust is Trust.FULL for trust in self._trusts(epochs)], dtype=bool)

    def are_usable(self, epochs: FloatArray) -> BoolArray:
        """Return whether each of `epochs` (n, channels, points) can be trusted at least weakly."""
        return np.array([trust is not Trust.NONE for trust in self._trusts(epochs)], dtype=bool)

    def _trusts(self, epochs: FloatArray) -> list[Trust]:
        return [trust for _, trust in map(self.inspect, epochs)]
