"""The spectra that an SSVEP calibration has shown so far, for the operator to watch."""

from collections import defaultdict

import numpy as np

from bci_app.live.operator.response import Response, clipped_mean
from calibration.arrays import FloatArray

MARGIN_HZ = 5
"""The spectra reach this far below the slowest light, and above the fastest."""


class Spectra:
    """The mean amplitude spectrum under each light, and at rest."""

    def __init__(
        self, channels: tuple[str, ...], frequencies_hz: tuple[float, ...], rate_hz: float
    ) -> None:
        self._channels = channels
        self._frequencies_hz = frequencies_hz
        self._rate_hz = rate_hz
        self._bins_hz: FloatArray = np.empty(0)
        self._by_name = defaultdict[str, list[FloatArray]](list)
        """Each trial's spectrum (channels, bins) in microvolts, by the name of its curve."""

    def add(self, windows: FloatArray, light: int | None) -> None:
        """Add a trial's `windows` (windows, channels, points). At rest, `light` is None."""
        points = windows.shape[2]
        bins_hz = np.fft.rfftfreq(points, 1 / self._rate_hz).astype(float)
        lowest_hz = min(self._frequencies_hz) - MARGIN_HZ
        highest_hz = max(self._frequencies_hz) + MARGIN_HZ
        is_shown = (bins_hz > lowest_hz) & (bins_hz < highest_hz)
        amplitudes = 2 * np.abs(np.fft.rfft(windows))[..., is_shown] / points
        name = "rest" if light is None else f"{self._frequencies_hz[light]:g} Hz"
        self._by_name[name].append(clipped_mean(amplitudes))
        self._bins_hz = bins_hz[is_shown]

    def response(self) -> Response:
        curves = {name: np.mean(self._by_name[name], axis=0) for name in sorted(self._by_name)}
        return Response(self._channels, "Hz", self._bins_hz, curves)
