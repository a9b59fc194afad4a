"""The response that a calibration has shown so far, for the operator to watch as it grows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from calibration.arrays import FloatArray

CLIP_MEDIANS = 5
"""A value larger than this many times the median size is taken for a blink, and clipped."""


@dataclass(frozen=True)
class Response:
    """Curves to compare, such as the mean EEG after targets and after non-targets."""

    channels: tuple[str, ...]
    x_label: str
    x: FloatArray
    """Each point's time or frequency (points,)."""
    curves: dict[str, FloatArray]
    """Each curve (channels, points) in microvolts, by its name."""

    def as_event(self) -> dict[str, Any]:
        """The fields of a `response` event, for just the channel where the curves differ most."""
        stacked = np.nan_to_num(np.array(list(self.curves.values())), posinf=0, neginf=0)
        largest_differences = np.ptp(stacked, axis=0).max(axis=1)
        channel = int(largest_differences.argmax())
        curves = [
            {"name": name, "y": y.round(2).tolist()}
            for name, y in zip(self.curves, stacked[:, channel], strict=True)
        ]
        return {
            "channel": self.channels[channel],
            "x_label": self.x_label,
            "x": self.x.round(1).tolist(),
            "curves": curves,
        }


def clipped_mean(epochs: FloatArray) -> FloatArray:
    """The mean (...) of `epochs` (n, ...), with missing values as zero and blinks clipped."""
    if len(epochs) == 0:
        return np.zeros(epochs.shape[1:])
    values = np.nan_to_num(epochs, posinf=0, neginf=0)
    limit = CLIP_MEDIANS * np.median(np.abs(values))
    mean: FloatArray = values.clip(-limit, limit).sum(axis=0) / len(values)
    return mean
