"""Bad channels, and epochs that cannot be trusted."""

from dataclasses import dataclass
from enum import Enum
from typing import Self

import numpy as np

from calibration.arrays import BoolArray, FloatArray
from calibration.p300.classifiers.base import robust_scale

SUSPECT_DEVIATIONS, RUINED_DEVIATIONS = 6.0, 20.0
"""Peaks, in standard deviations, above which an epoch is trusted weakly, and not at all."""
MOST_DEAD_SHARE = 1 / 3
NOISY_RATIO, QUIET_RATIO = 8.0, 0.03


class Trust(Enum):
    """How much an epoch counts: in full, with its evidence capped, or not at all."""

    FULL = "full"
    WEAK = "weak"
    NONE = "none"


def bad_channels(epochs: FloatArray) -> dict[int, str]:
    """What is wrong with each channel that should be left out. Flat or railed stretches come as NaN."""
    dead = np.asarray(np.isnan(epochs).any(axis=2))
    received = ~dead.all(axis=1)
    if not received.any():
        return dict.fromkeys(range(epochs.shape[1]), "flat or railed")
    faults = dict.fromkeys(
        np.flatnonzero(dead[received].mean(axis=0) > 0.2).tolist(), "flat or railed"
    )
    sizes = {
        c: np.median(np.abs(epochs[~dead[:, c], c]))
        for c in range(epochs.shape[1])
        if c not in faults
    }
    typical = np.median(list(sizes.values())) if sizes else 0.0
    for channel, size in sizes.items():
        if not QUIET_RATIO * typical <= size <= NOISY_RATIO * typical:
            faults[channel] = "noisy" if size > typical else "all but flat"
    return faults


@dataclass(frozen=True)
class ArtefactDetector:
    """Judges an epoch by its peak amplitude, against each channel's amplitude at calibration."""

    scale: FloatArray
    """(channels, 1): each channel's robust standard deviation, in microvolts."""
    covariance: FloatArray
    """(channels, channels), of the scaled EEG: for interpolating dead channels."""

    @classmethod
    def fit(cls, epochs: FloatArray, labels: BoolArray) -> Self:
        # A response that towers over the noise must not pass for an artefact.
        response = np.median(np.abs(epochs[labels]).max(axis=2), axis=0)[:, None]
        scale = np.maximum(robust_scale(epochs), response / 3)
        points = np.hstack(list(np.clip(epochs / scale, -SUSPECT_DEVIATIONS, SUSPECT_DEVIATIONS)))
        return cls(scale, points @ points.T / points.shape[1] + 1e-3 * np.eye(len(scale)))

    def are_clean(self, epochs: FloatArray) -> BoolArray:
        """Return whether each of `epochs` (n, channels, points) can be trusted in full."""
        return np.array([self.inspect(epoch)[1] is Trust.FULL for epoch in epochs], dtype=bool)

    def inspect(self, epoch: FloatArray) -> tuple[FloatArray, Trust]:
        """The epoch (channels, points), with a few dead channels interpolated, and how far to trust it."""
        scaled = epoch / self.scale
        dead = np.isnan(scaled).any(axis=1)
        if dead.mean() > MOST_DEAD_SHARE:
            return epoch, Trust.NONE
        peak = np.abs(scaled[~dead]).max()
        if peak > RUINED_DEVIATIONS:
            return epoch, Trust.NONE
        if not dead.any():
            return epoch, Trust.WEAK if peak > SUSPECT_DEVIATIONS else Trust.FULL
        alive = self.covariance[:, ~dead]
        scaled[dead] = alive[dead] @ np.linalg.solve(alive[~dead], scaled[~dead])
        return scaled * self.scale, Trust.WEAK
