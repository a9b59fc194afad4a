import numpy as np
import pytest
from scipy import signal

from drivers.simulated.eeg import SimulatedEEG, simulated_signal
from drivers.source import Overrides

CAP = simulated_signal("sim", Overrides(channels=("Fp1", "Pz", "Oz")))


def eeg(flashes=(), strength=1.0, seconds=3):
    head = SimulatedEEG(CAP, 0.0, strength, np.random.default_rng(0))
    for onset, attended in flashes:
        head.flash(onset, attended)
    return head.read(seconds).samples


def response_at_pz(flashes, **options):
    return (eeg(flashes, **options) - eeg())[2 * 256 + 50 :, 1]


def test_the_background_has_a_falling_spectrum_with_alpha_hum_and_blinks():
    samples = eeg(seconds=120)
    _, power = signal.welch(samples[:, 2], 256, nperseg=256)
    assert power[3] / power[24] == pytest.approx(8, rel=0.5)
    assert power[10] > 2 * power[7]
    assert power[50] > 5 * power[45]
    assert samples[:, 0].max() > 80 > samples[:, 2].max()


def test_only_an_attended_flash_evokes_a_p300_of_the_strength_set():
    response = response_at_pz([(2.0, True)])
    assert (50 + response.argmax()) / 256 == pytest.approx(0.33, abs=0.08)
    assert response_at_pz([(2.0, True)], strength=2).max() == pytest.approx(
        2 * response.max(), rel=0.01
    )
    assert response_at_pz([(2.0, False)]).max() < 0.01 * response.max()


def test_the_p300_is_weaker_soon_after_another():
    assert (
        response_at_pz([(1.75, True), (2.0, True)]).max()
        < 0.6 * response_at_pz([(2.0, True)]).max()
    )
