"""How a P300 model is fitted to the flashes of a marked key, and tried."""

from collections.abc import Sequence

import numpy as np

from bci_app.speller.recalibration.decoding import Example, Scorer
from calibration.model import InputSpec, Model
from calibration.p300.any_latency import WIDE_WINDOW_SECONDS, fit_at_any_latency


class FreshFlashDecoding:
    """P300's `FreshDecoding`. A label is whether the flash lit the mark."""

    window_seconds = WIDE_WINDOW_SECONDS

    def fit(self, examples: Sequence[Example], spec: InputSpec) -> Model | None:
        epochs = np.array([example.epoch for example in examples])
        labels = np.array([example.label for example in examples])
        onsets = np.array([example.onset for example in examples])
        return fit_at_any_latency(epochs, labels, onsets, spec)

    def scorer(self, model: Model) -> Scorer:
        return lambda epoch, _: model.evidence(epoch)
