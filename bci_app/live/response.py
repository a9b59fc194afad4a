"""The response that a calibration has shown so far, for the operator to watch as it grows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from calibration.arrays import FloatArray


@dataclass(frozen=True)
class Response:
    channels: tuple[str, ...]
    x_label: str
    x: FloatArray
    curves: dict[str, FloatArray]
    """By name: (channels, points), in microvolts."""

    def as_event(self) -> dict[str, Any]:
        """Just the channel on which the curves differ most."""
        stacked = np.nan_to_num(np.array(list(self.curves.values())), posinf=0, neginf=0)
        channel = int(np.ptp(stacked, axis=0).max(axis=1).argmax())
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


def typical(epochs: FloatArray) -> FloatArray:
    """The mean of some epochs (n, ...), with missing values as zero, and blinks cut down."""
    values = np.nan_to_num(epochs, posinf=0, neginf=0)
    limit = 5 * np.median(np.abs(values)) if len(values) else 0.0
    mean: FloatArray = values.clip(-limit, limit).sum(axis=0) / max(1, len(values))
    return mean
