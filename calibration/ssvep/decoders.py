"""The SSVEP decoders. A window's evidence is ln p(EEG | LED) / p(EEG | no LED), for each LED."""

import copy
from typing import Self

import numpy as np
from scipy import linalg, signal, special, stats
from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression

from calibration.arrays import BoolArray, FloatArray, IntArray

# A window's state is the index of the attended LED, or else one of these.
REST = -1
"""The state of a window in which the subject attended to no LED."""
BASELINE = -2
"""The state of a window that was recorded to measure the background power."""

HARMONICS = 3
"""The number of multiples of an LED's frequency that are used, counting the frequency itself."""
FILTERS = 2
"""The number of spatial filters for each harmonic."""
NEIGHBOURS_HZ = (-3.0, -2.0, 2.0, 3.0)
"""The offsets from a harmonic at which the noise around it is measured."""
BAND_MARGIN_HZ = 1
"""A harmonic is used only if it lies this far below the top of the pass band."""
TAPER = 0.25
"""The share of a window that a Tukey taper fades, to keep a harmonic out of its neighbours."""
RIDGE = 1e-3
"""The share of a variance that is added to a covariance's diagonal, to keep it invertible."""
FEWEST_IDLE_WINDOWS_PER_LED = 2
"""A Gaussian for no LED needs more windows than this for each of its dimensions."""


class Decoder(BaseEstimator):  # type: ignore[misc]
    """A scikit-learn estimator over windows.

    All that `fit` learns is arrays, in attributes that end in an underscore. `rate_hz` is the rate
    of the windows' points, and `highest_hz` is the top of their pass band.
    """

    overconfident = False
    """Whether overlapping windows count as if they were independent."""

    def __init__(
        self, frequencies_hz: tuple[float, ...], rate_hz: float, highest_hz: float
    ) -> None:
        self.frequencies_hz = frequencies_hz
        self.rate_hz = rate_hz
        self.highest_hz = highest_hz

    def fit(self, windows: FloatArray, states: IntArray, recordings: IntArray) -> Self:
        """Learn from `windows` (n, channels, points), and each one's state and recording number."""
        raise NotImplementedError

    def decision_function(self, windows: FloatArray) -> FloatArray:
        """Return the evidence (windows, LEDs), in nats."""
        raise NotImplementedError

    def rebased(self, windows: FloatArray, states: IntArray) -> Self:
        """Return the decoder with its baseline power taken from `windows`, if it uses one."""
        return self


class Fft(Decoder):
    """The decoder of Bryan et al. (2013), with a Gaussian over its features for each state.

    The features are the first channel's power at each LED's frequency, over its baseline power.
    """

    overconfident = True

    def fit(self, windows: FloatArray, states: IntArray, recordings: IntArray) -> Self:
        leds = np.arange(len(self.frequencies_hz))
        # For a recording with neither baseline nor rest, an LED's baseline is the power at its
        # frequency while it is not attended.
        is_attended = states[:, None] == leds
        self.baseline_ = np.nanmean(np.where(is_attended, np.nan, self._power(windows)), axis=0)
        features = np.zeros((len(states), len(leds)))
        for recording in np.unique(recordings):
            own = recordings == recording
            features[own] = self.rebased(windows[own], states[own]).features(windows[own])
        self.baseline_ = self.rebased(windows, states).baseline_

        # The last Gaussian is for no LED at all, which the paper has no use for.
        groups = [features[states == led] for led in leds]
        idle = features[states < 0]
        has_enough_idle = len(idle) > FEWEST_IDLE_WINDOWS_PER_LED * len(leds)
        groups.append(idle if has_enough_idle else features)
        self.means_ = np.array([group.mean(axis=0) for group in groups])
        ridge = RIDGE * np.diag(features.var(axis=0))
        self.covariances_ = np.array([np.cov(group.T, bias=True) + ridge for group in groups])
        return self

    def rebased(self, windows: FloatArray, states: IntArray) -> Self:
        """Return a copy whose baseline is the power in the baseline windows, or else at rest."""
        reference_state = BASELINE if BASELINE in states else REST
        is_reference = states == reference_state
        decoder = copy.copy(self)
        if is_reference.any():
            decoder.baseline_ = self._power(windows[is_reference]).mean(axis=0)
        return decoder

    def decision_function(self, windows: FloatArray) -> FloatArray:
        densities = self.log_densities(self.features(windows))
        evidence: FloatArray = densities[:, :-1] - densities[:, -1:]
        return evidence

    def features(self, windows: FloatArray) -> FloatArray:
        """Return the power (windows, LEDs) at each LED's frequency, over its baseline."""
        features: FloatArray = self._power(windows) / self.baseline_
        return features

    def log_densities(self, features: FloatArray) -> FloatArray:
        """Return the log density (n, LEDs + 1) of `features` under each LED, then under none."""
        gaussians = map(stats.multivariate_normal, self.means_, self.covariances_)
        return np.column_stack([gaussian.logpdf(features) for gaussian in gaussians])

    def _power(self, windows: FloatArray) -> FloatArray:
        """Return the first channel's power (windows, LEDs) at each LED's frequency.

        At whole frequencies these are the FFT's bins. Between them it is the same transform.
        """
        times = np.arange(windows.shape[2]) / self.rate_hz
        waves = np.exp(-2j * np.pi * np.outer(times, self.frequencies_hz))
        power: FloatArray = np.abs(windows[:, 0] @ waves) ** 2
        return power


class Spatial(Decoder):
    """Two spatial filters for each frequency and harmonic, and a logistic regression for each LED.

    The filters raise the power at a harmonic, while its LED is attended, over all else nearby.
    """

    def fit(self, windows: FloatArray, states: IntArray, recordings: IntArray) -> Self:
        spectra = self._spectra(windows)
        self.filters_ = self._fit_filters(spectra, states)
        neighbour_power = self._filtered_power(spectra)[..., 1:, :]
        self.noise_ = np.median(neighbour_power, axis=(0, 3))
        features = self._features(spectra)
        regressions = [
            LogisticRegression(class_weight="balanced").fit(features[:, led], states == led)
            for led in range(len(self.frequencies_hz))
        ]
        self.weights_ = np.array([regression.coef_[0] for regression in regressions])
        self.intercepts_ = np.array([regression.intercept_[0] for regression in regressions])
        return self

    def decision_function(self, windows: FloatArray) -> FloatArray:
        features = self._features(self._spectra(windows))
        evidence: FloatArray = (features * self.weights_).sum(axis=2) + self.intercepts_
        return evidence

    @property
    def _harmonics_hz(self) -> FloatArray:
        """(LEDs, HARMONICS): the multiples of each LED's frequency."""
        return np.outer(self.frequencies_hz, np.arange(1.0, HARMONICS + 1))

    def _spectra(self, windows: FloatArray) -> FloatArray:
        """Return complex amplitudes (windows, LEDs, harmonics, bins, channels).

        The first bin is the harmonic itself, and the others are its neighbours.
        """
        points = windows.shape[2]
        frequencies = self._harmonics_hz[..., None] + np.array([0, *NEIGHBOURS_HZ])
        waves = np.exp(-2j * np.pi * frequencies[..., None] * np.arange(points) / self.rate_hz)
        spectra = np.tensordot(windows, waves * signal.windows.tukey(points, TAPER), (2, 3))
        return np.moveaxis(spectra, 1, -1)

    def _fit_filters(self, spectra: FloatArray, states: IntArray) -> FloatArray:
        """Return filters (LEDs, harmonics, channels, filters), which are zero outside the band."""
        # Each window is scaled by its own noise, so that loud ones do not decide the filters.
        neighbour_power = (np.abs(spectra[..., 1:, :]) ** 2).mean(axis=(3, 4), keepdims=True)
        levelled = spectra / np.sqrt(neighbour_power)
        channels = spectra.shape[-1]
        filters = np.zeros((len(self.frequencies_hz), HARMONICS, channels, min(FILTERS, channels)))
        is_in_band = self._harmonics_hz < self.highest_hz - BAND_MARGIN_HZ
        for led, harmonic in np.argwhere(is_in_band):
            filters[led, harmonic] = _harmonic_filters(levelled[:, led, harmonic], states == led)
        return filters

    def _filtered_power(self, spectra: FloatArray) -> FloatArray:
        """Return the power (windows, LEDs, harmonics, bins, filters) after the spatial filters."""
        power: FloatArray = np.abs(spectra @ self.filters_) ** 2
        return power

    def _features(self, spectra: FloatArray) -> FloatArray:
        """Return the log signal-to-noise ratios (windows, LEDs, harmonics * filters).

        The noise is the geometric mean of the noise in training and the noise in this window. The
        latter is half that around the harmonic, and half that around all harmonics.
        """
        power = self._filtered_power(spectra)
        local_noise = power[..., 1:, :].mean(axis=3)
        overall_noise = local_noise.mean(axis=(1, 2, 3), keepdims=True)
        noise = np.sqrt(self.noise_ * (local_noise + overall_noise) / 2)
        log_ratios: FloatArray = special.log1p(power[..., 0, :] / (noise + 1e-30))
        return log_ratios.reshape(*power.shape[:2], -1)


def _harmonic_filters(amplitudes: FloatArray, is_attended: BoolArray) -> FloatArray:
    """Return the best spatial filters (channels, filters) for one harmonic of one LED.

    `amplitudes` is (windows, bins, channels). The signal is the harmonic's bin in the windows where
    the LED `is_attended`. The noise is that bin in the other windows, and its neighbours in all.
    """
    channels = amplitudes.shape[-1]
    at_harmonic = amplitudes[:, 0]
    at_neighbours = amplitudes[:, 1:].reshape(-1, channels)
    noise = _scatter(np.vstack([at_neighbours, at_harmonic[~is_attended]]))
    noise += RIDGE * np.eye(channels) * noise.diagonal().mean()
    _, rising_filters = linalg.eigh(_scatter(at_harmonic[is_attended]), noise)
    filters: FloatArray = rising_filters[:, ::-1][:, :FILTERS]
    return filters


def _scatter(amplitudes: FloatArray) -> FloatArray:
    """Return the real covariance (channels, channels) of complex `amplitudes` (n, channels)."""
    scatter: FloatArray = (amplitudes.conj().T @ amplitudes).real / len(amplitudes)
    return scatter


DECODERS: dict[str, type[Decoder]] = {"spatial": Spatial, "fft": Fft}
"""The decoders, by the names that settings and model files use."""
