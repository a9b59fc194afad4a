"""The SSVEP decoders. A window's evidence is ln p(EEG | LED) / p(EEG | no LED), for each LED."""

import copy
from typing import Self

import numpy as np
from scipy import linalg, signal, special, stats
from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression

from calibration.arrays import FloatArray, IntArray

REST, BASELINE = -1, -2
"""The states of a window besides the LEDs, which count from 0."""
HARMONICS, FILTERS = 3, 2
NEIGHBOURS_HZ = (-3.0, -2.0, 2.0, 3.0)
TAPER, RIDGE = 0.25, 1e-3


class Decoder(BaseEstimator):  # type: ignore[misc]
    """A scikit-learn estimator over windows. All that `fit` learns is arrays, in attributes ending in `_`."""

    overconfident = False
    """Whether overlapping windows count as if they were independent."""

    def __init__(
        self, frequencies_hz: tuple[float, ...], rate_hz: float, highest_hz: float
    ) -> None:
        self.frequencies_hz = frequencies_hz
        self.rate_hz = rate_hz
        self.highest_hz = highest_hz

    def fit(self, windows: FloatArray, states: IntArray, recordings: IntArray) -> Self:
        """Learn from windows (windows, channels, points), and the state and recording number of each."""
        raise NotImplementedError

    def decision_function(self, windows: FloatArray) -> FloatArray:
        """Evidence (windows, LEDs), in nats."""
        raise NotImplementedError

    def rebased(self, windows: FloatArray, states: IntArray) -> Self:
        """The decoder with its baseline power taken from these windows; itself, if it uses no baseline."""
        return self


class Fft(Decoder):
    """Bryan et al. (2013): one channel's power at each LED's frequency over baseline, with a Gaussian per state."""

    overconfident = True

    def fit(self, windows: FloatArray, states: IntArray, recordings: IntArray) -> Self:
        leds = np.arange(len(self.frequencies_hz))
        self.baseline_ = np.nanmean(
            np.where(states[:, None] == leds, np.nan, self._power(windows)), axis=0
        )
        features = np.zeros((len(states), len(leds)))
        for own in (recordings == recording for recording in np.unique(recordings)):
            features[own] = self.rebased(windows[own], states[own]).features(windows[own])
        self.baseline_ = self.rebased(windows, states).baseline_
        # The last Gaussian is for no LED at all, which the paper has no use for.
        groups = [features[states == led] for led in leds]
        groups.append(features[states < 0] if (states < 0).sum() > 2 * len(leds) else features)
        self.means_ = np.array([group.mean(axis=0) for group in groups])
        ridge = RIDGE * np.diag(features.var(axis=0))
        self.covariances_ = np.array([np.cov(group.T, bias=True) + ridge for group in groups])
        return self

    def rebased(self, windows: FloatArray, states: IntArray) -> Self:
        reference = states == (BASELINE if BASELINE in states else REST)
        decoder = copy.copy(self)
        if reference.any():
            decoder.baseline_ = self._power(windows[reference]).mean(axis=0)
        return decoder

    def decision_function(self, windows: FloatArray) -> FloatArray:
        densities = self.log_densities(self.features(windows))
        evidence: FloatArray = densities[:, :-1] - densities[:, -1:]
        return evidence

    def features(self, windows: FloatArray) -> FloatArray:
        features: FloatArray = self._power(windows) / self.baseline_
        return features

    def log_densities(self, features: FloatArray) -> FloatArray:
        gaussians = map(stats.multivariate_normal, self.means_, self.covariances_)
        return np.column_stack([gaussian.logpdf(features) for gaussian in gaussians])

    def _power(self, windows: FloatArray) -> FloatArray:
        """The FFT's bins where frequencies are whole, and the same transform between them."""
        times = np.arange(windows.shape[2]) / self.rate_hz
        power: FloatArray = (
            np.abs(windows[:, 0] @ np.exp(-2j * np.pi * np.outer(times, self.frequencies_hz))) ** 2
        )
        return power


class Spatial(Decoder):
    """Two spatial filters for each frequency and harmonic, and a logistic regression for each LED.

    The filters raise the power at a harmonic, while its LED is attended, over that of all else nearby.
    """

    def fit(self, windows: FloatArray, states: IntArray, recordings: IntArray) -> Self:
        spectra, leds, channels = self._spectra(windows), len(self.frequencies_hz), windows.shape[1]
        levelled = spectra / np.sqrt(
            (np.abs(spectra[..., 1:, :]) ** 2).mean(axis=(3, 4), keepdims=True)
        )
        self.filters_ = np.zeros((leds, HARMONICS, channels, min(FILTERS, channels)))
        for led, harmonic in np.argwhere(self._harmonics_hz < self.highest_hz - 1):
            own = levelled[:, led, harmonic]
            others = np.vstack([own[:, 1:].reshape(-1, channels), own[states != led, 0]])
            noise = _scatter(others)
            noise += RIDGE * np.eye(channels) * noise.diagonal().mean()
            _, filters = linalg.eigh(_scatter(own[states == led, 0]), noise)
            self.filters_[led, harmonic] = filters[:, ::-1][:, :FILTERS]
        self.noise_ = np.median(self._filtered(spectra)[..., 1:, :], axis=(0, 3))
        features = self._features(spectra)
        fits = [
            LogisticRegression(class_weight="balanced").fit(features[:, i], states == i)
            for i in range(leds)
        ]
        self.weights_ = np.array([fit.coef_[0] for fit in fits])
        self.intercepts_ = np.array([fit.intercept_[0] for fit in fits])
        return self

    def decision_function(self, windows: FloatArray) -> FloatArray:
        evidence: FloatArray = (self._features(self._spectra(windows)) * self.weights_).sum(
            axis=2
        ) + self.intercepts_
        return evidence

    @property
    def _harmonics_hz(self) -> FloatArray:
        return np.outer(self.frequencies_hz, np.arange(1.0, HARMONICS + 1))

    def _spectra(self, windows: FloatArray) -> FloatArray:
        """Complex amplitudes (windows, LEDs, harmonics, the harmonic and its neighbours, channels)."""
        points = windows.shape[2]
        frequencies = self._harmonics_hz[..., None] + np.array([0, *NEIGHBOURS_HZ])
        waves = np.exp(-2j * np.pi * frequencies[..., None] * np.arange(points) / self.rate_hz)
        spectra = np.tensordot(windows, waves * signal.windows.tukey(points, TAPER), (2, 3))
        return np.moveaxis(spectra, 1, -1)

    def _filtered(self, spectra: FloatArray) -> FloatArray:
        power: FloatArray = np.abs(spectra @ self.filters_) ** 2
        return power

    def _features(self, spectra: FloatArray) -> FloatArray:
        """Log signal-to-noise (windows, LEDs, features). Noise is a geometric mean of this window's and training's."""
        power = self._filtered(spectra)
        now = power[..., 1:, :].mean(axis=3)
        noise = np.sqrt(self.noise_ * (now + now.mean(axis=(1, 2, 3), keepdims=True)) / 2)
        features: FloatArray = special.log1p(power[..., 0, :] / (noise + 1e-30)).reshape(
            *power.shape[:2], -1
        )
        return features


def _scatter(amplitudes: FloatArray) -> FloatArray:
    scatter: FloatArray = (amplitudes.conj().T @ amplitudes).real / len(amplitudes)
    return scatter


DECODERS: dict[str, type[Decoder]] = {"spatial": Spatial, "fft": Fft}
