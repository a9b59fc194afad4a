"""A subject's SSVEP model, which turns a window of EEG into evidence for each LED."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.errors import ModelError
from calibration.model import InputSpec, Model
from calibration.preprocessing.artefacts import WEAK_EVIDENCE, ArtefactDetector, Trust
from calibration.preprocessing.epochs import Preprocessing
from calibration.ssvep.cells import Cells
from calibration.ssvep.decoders import DECODERS, REST, Decoder
from calibration.storage.estimator_arrays import (
    Contents,
    attributes_of,
    restore_estimator,
    store_estimator,
)

STEP_SECONDS = 0.5
"""The time from the start of one window to the start of the next."""
ROUNDING_STEPS = 1e-6
"""Slack, so that rounding does not lose a window that ends exactly as its trial does."""


def window_starts(preprocessing: Preprocessing, trial_seconds: float) -> FloatArray:
    """Return when a trial's windows are announced, in seconds from its onset.

    There are as many windows as end within the trial.
    """
    latest_start_seconds = trial_seconds - preprocessing.end_seconds
    count = math.floor(latest_start_seconds / STEP_SECONDS + ROUNDING_STEPS) + 1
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
    """(windows, LEDs), from cross-validation."""
    held_out_states: IntArray
    """(windows,): the LED that was attended in each of those windows, or `REST`."""
    lights: tuple[int, ...] = ()
    """The indices of the decoder's LEDs that are in use; empty for all."""

    _response = "SSVEP"
    _electrodes = "at Oz and around it"
    _instruction = "looks steadily at the cued light"

    @property
    def frequencies_hz(self) -> tuple[float, ...]:
        """The frequencies of the LEDs in use, in the order of the evidence."""
        return tuple(self.decoder.frequencies_hz[light] for light in self._lights_in_use)

    @property
    def _lights_in_use(self) -> list[int]:
        if self.lights:
            return list(self.lights)
        return list(range(len(self.decoder.frequencies_hz)))

    @property
    def held_out(self) -> tuple[FloatArray, BoolArray]:
        """One-against-others scores and labels, of every other window so that none overlap."""
        return one_against_others(self.held_out_evidence[::2], self.held_out_states[::2])

    def check_known(self, frequencies_hz: Sequence[float]) -> None:
        """Raise `ModelError` unless the model was trained on each of `frequencies_hz`."""
        unknown = set(frequencies_hz) - set(self.frequencies_hz)
        if unknown:
            known = ", ".join(f"{hz:g}" for hz in self.frequencies_hz)
            raise ModelError(
                f"The model knows {known} Hz, not {min(unknown):g}. "
                "Calibrate with these --frequencies."
            )

    def only(self, frequencies_hz: Sequence[float]) -> "SsvepModel":
        """Return the model for just the LEDs with `frequencies_hz`, in that order."""
        if tuple(frequencies_hz) == self.frequencies_hz:
            return self
        self.check_known(frequencies_hz)
        kept = [self.frequencies_hz.index(hz) for hz in frequencies_hz]
        rows = np.isin(self.held_out_states, [*kept, REST])
        old_states = self.held_out_states[rows]
        states = np.array([REST if state == REST else kept.index(state) for state in old_states])
        evidence = self.held_out_evidence[rows][:, kept]
        return replace(
            self,
            lights=tuple(self._lights_in_use[index] for index in kept),
            cells=Cells.of_evidence(evidence[states >= 0]),
            held_out_evidence=evidence,
            held_out_states=states,
        )

    def rebased(self, windows: FloatArray, states: IntArray) -> "SsvepModel":
        """Return the model with its decoder's baseline taken from another recording's windows."""
        is_whole = np.asarray(np.isfinite(windows).all(axis=(1, 2)))
        return replace(self, decoder=self.decoder.rebased(windows[is_whole], states[is_whole]))

    def evidence(self, window: FloatArray) -> FloatArray:
        """Return the log-likelihood ratios (LEDs,) against rest of a window (channels, points).

        They are NaN if the window is rejected, and capped if it is suspect.
        """
        window, trust = self.artefacts.inspect(window)
        if trust is Trust.NONE:
            return np.full(len(self.frequencies_hz), np.nan)
        of_every_light = self.decoder.decision_function(window[None])[0]
        evidence: FloatArray = self.weight * of_every_light[self._lights_in_use]
        if trust is Trust.WEAK:
            evidence = WEAK_EVIDENCE * np.tanh(evidence / 2)
        return evidence

    def stored(self) -> tuple[Contents, Contents]:
        description, arrays = store_estimator(self.decoder, DECODERS)
        description["weight"] = self.weight
        arrays |= attributes_of(self.cells, "cells.")
        return description, arrays

    @classmethod
    def restored(
        cls, spec: InputSpec, artefacts: ArtefactDetector, description: Contents, arrays: Contents
    ) -> Self:
        return cls(
            spec=spec,
            artefacts=artefacts,
            decoder=restore_estimator(description, arrays, DECODERS),
            weight=float(description["weight"]),
            cells=Cells(arrays["cells.labels"], arrays["cells.cell_of"], arrays["cells.chances"]),
            held_out_evidence=arrays["held_out_evidence"],
            held_out_states=arrays["held_out_states"],
        )


def one_against_others(evidence: FloatArray, states: IntArray) -> tuple[FloatArray, BoolArray]:
    """Turn `evidence` (windows, LEDs) into two-class scores and labels, for an AUC.

    Each LED, in each window where one was attended, gives one pair. The score is its lead over the
    best other LED, and the label is whether it was the attended one.
    """
    has_target = states >= 0
    evidence = np.nan_to_num(evidence[has_target])
    ranked = np.sort(evidence, axis=1)
    best = ranked[:, [-1]]
    second_best = ranked[:, [-2]]
    leads = evidence - np.where(evidence == best, second_best, best)
    is_attended = states[has_target, None] == np.arange(evidence.shape[1])
    return leads.ravel(), is_attended.ravel()
