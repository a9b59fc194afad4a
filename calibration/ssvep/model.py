"""A subject's SSVEP model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.errors import ModelError
from calibration.model import InputSpec, Model
from calibration.p300.model import WEAK_EVIDENCE
from calibration.preprocessing.artefacts import ArtefactDetector, Trust
from calibration.preprocessing.epochs import Preprocessing
from calibration.ssvep.cells import Cells
from calibration.ssvep.decoders import DECODERS, REST, Decoder
from calibration.storage.estimator_arrays import Contents, restore_estimator, store_estimator

STEP_SECONDS = 0.5
"""From the start of one window to the next."""


def window_starts(preprocessing: Preprocessing, trial_seconds: float) -> FloatArray:
    """The times from a trial's onset at which its windows are announced. Each must end within it."""
    count = math.floor((trial_seconds - preprocessing.end_seconds) / STEP_SECONDS + 1e-6) + 1
    return STEP_SECONDS * np.arange(max(0, count), dtype=np.float64)


@dataclass(frozen=True)
class SsvepModel(Model):
    """Turns a window into evidence for each LED: an artefact check, then the decoder."""

    spec: InputSpec
    artefacts: ArtefactDetector
    decoder: Decoder
    weight: float
    """The factor on each window's evidence, which makes up for the overlap between windows."""
    cells: Cells
    held_out_evidence: FloatArray
    held_out_states: IntArray
    lights: tuple[int, ...] = ()
    """The indices of the decoder's LEDs that are in use; empty for all."""

    _response = "SSVEP"
    _electrodes = "at Oz and around it"
    _instruction = "looks steadily at the cued light"

    @property
    def frequencies_hz(self) -> tuple[float, ...]:
        every = tuple(self.decoder.frequencies_hz)
        return tuple(every[light] for light in self.lights) or every

    @property
    def held_out(self) -> tuple[FloatArray, BoolArray]:
        """One-against-others scores and labels, from every other window so that none overlaps the next."""
        return one_against_others(self.held_out_evidence[::2], self.held_out_states[::2])

    def check_known(self, frequencies_hz: Sequence[float]) -> None:
        if unknown := set(frequencies_hz) - set(self.frequencies_hz):
            known = ", ".join(f"{hz:g}" for hz in self.frequencies_hz)
            raise ModelError(
                f"The model knows {known} Hz, not {min(unknown):g}. Calibrate with these --frequencies."
            )

    def only(self, frequencies_hz: Sequence[float]) -> "SsvepModel":
        """The model for some of its lights, in another order."""
        if tuple(frequencies_hz) == self.frequencies_hz:
            return self
        self.check_known(frequencies_hz)
        kept = [self.frequencies_hz.index(hz) for hz in frequencies_hz]
        rows = np.isin(self.held_out_states, [*kept, REST])
        states = np.array(
            [kept.index(state) if state >= 0 else state for state in self.held_out_states[rows]]
        )
        evidence = self.held_out_evidence[rows][:, kept]
        lights = tuple((self.lights or range(len(self.frequencies_hz)))[light] for light in kept)
        cells = Cells.of_evidence(evidence[states >= 0])
        return replace(
            self, lights=lights, cells=cells, held_out_evidence=evidence, held_out_states=states
        )

    def rebased(self, windows: FloatArray, states: IntArray) -> "SsvepModel":
        """The model with its decoder's baseline taken from these windows of another recording."""
        finite = np.asarray(np.isfinite(windows).all(axis=(1, 2)))
        return replace(self, decoder=self.decoder.rebased(windows[finite], states[finite]))

    def evidence(self, window: FloatArray) -> FloatArray:
        """Log-likelihood ratios (LEDs,) against rest, for a window (channels, points). NaN if it is rejected."""
        window, trust = self.artefacts.inspect(window)
        if trust is Trust.NONE:
            return np.full(len(self.frequencies_hz), np.nan)
        evidence: FloatArray = (
            self.weight
            * self.decoder.decision_function(window[None])[0, list(self.lights) or slice(None)]
        )
        return evidence if trust is Trust.FULL else WEAK_EVIDENCE * np.tanh(evidence / 2)

    def stored(self) -> tuple[Contents, Contents]:
        description, arrays = store_estimator(self.decoder, DECODERS)
        cells = {f"cells.{name}": value for name, value in vars(self.cells).items()}
        return description | {"weight": self.weight}, arrays | cells

    @classmethod
    def restored(
        cls, spec: InputSpec, artefacts: ArtefactDetector, description: Contents, arrays: Contents
    ) -> Self:
        decoder, weight = (
            restore_estimator(description, arrays, DECODERS),
            float(description["weight"]),
        )
        cells = Cells(arrays["cells.labels"], arrays["cells.cell_of"], arrays["cells.chances"])
        return cls(
            spec,
            artefacts,
            decoder,
            weight,
            cells,
            arrays["held_out_evidence"],
            arrays["held_out_states"],
        )


def one_against_others(evidence: FloatArray, states: IntArray) -> tuple[FloatArray, BoolArray]:
    """For each attended window and each LED: its lead over the best other, and whether it was the one."""
    evidence, states = np.nan_to_num(evidence[states >= 0]), states[states >= 0]
    second, best = np.sort(evidence, axis=1)[:, -2:].T[:, :, None]
    leads = evidence - np.where(evidence == best, second, best)
    return leads.ravel(), (states[:, None] == np.arange(evidence.shape[1])).ravel()
