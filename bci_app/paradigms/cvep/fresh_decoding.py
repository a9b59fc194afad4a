"""How a c-VEP model is fitted to the flicker of a marked key, and tried."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_app.speller.recalibration.decoding import Example, Scorer, Stimulus
from calibration.arrays import FloatArray
from calibration.cvep.any_latency import WIDE_WINDOW_SECONDS, fit_at_any_latency
from calibration.cvep.model import CvepModel, Observer
from calibration.model import InputSpec, Model


@dataclass(frozen=True)
class FreshFlickerDecoding:
    """c-VEP's `FreshDecoding`. A label is the marked key's event regressors in a window."""

    bits_per_second: float
    window_seconds: tuple[float, float] = WIDE_WINDOW_SECONDS

    def fit(self, examples: Sequence[Example], spec: InputSpec) -> Model | None:
        epochs = np.array([example.epoch for example in examples])
        regressors = np.array([example.label for example in examples])
        onsets = np.array([example.onset for example in examples])
        return fit_at_any_latency(epochs, regressors, onsets, spec, self.bits_per_second)

    def scorer(self, model: Model) -> Scorer:
        assert isinstance(model, CvepModel)
        observer = Observer(model)

        def evidence(epoch: FloatArray, stimulus: Stimulus) -> FloatArray:
            assert stimulus.regressors is not None
            return observer.evidence(epoch, stimulus.regressors)

        return evidence
