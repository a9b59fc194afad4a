"""The P300 model, which turns the epoch after a flash into evidence."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from calibration.arrays import BoolArray, FloatArray
from calibration.model import InputSpec, Model
from calibration.p300.classifiers import CLASSIFIERS
from calibration.p300.classifiers.base import Classifier
from calibration.p300.classifiers.own import OwnClassifier
from calibration.p300.memory import Memory
from calibration.p300.scores import SCORE_MODELS, ScoreModel
from calibration.preprocessing.artefacts import WEAK_EVIDENCE, ArtefactDetector, Trust
from calibration.storage.estimator_arrays import (
    Contents,
    name_in,
    restore_estimator,
    store_estimator,
)

_STORABLE = CLASSIFIERS | {"own": OwnClassifier}
"""The classifiers that a model file may name."""


@dataclass(frozen=True)
class P300Model(Model):
    """Turns an epoch into evidence: an artefact check, a classifier, then the score model."""

    spec: InputSpec
    artefacts: ArtefactDetector
    classifier: Classifier
    score_model: ScoreModel
    held_out_scores: FloatArray
    held_out_labels: BoolArray
    memory: Memory | None = None
    """The flashes that self-training goes on from. Models of format version 1 have none."""

    _response = "P300"
    _electrodes = "at Cz, Pz and the back of the head"
    _instruction = "can see and count the flashes"

    @property
    def held_out(self) -> tuple[FloatArray, BoolArray]:
        return self.held_out_scores, self.held_out_labels

    @property
    def can_learn(self) -> bool:
        return self.memory is not None and not self.own_code

    def without_memory(self) -> Self:
        return replace(self, memory=None)

    @property
    def own_code(self) -> str:
        return self.classifier.name if isinstance(self.classifier, OwnClassifier) else ""

    def with_code(self, make: Callable[[], Any]) -> Self:
        if not self.own_code:
            return self
        return replace(self, classifier=self.classifier.with_code(make))

    def scores(self, epochs: FloatArray) -> FloatArray:
        """Return the classifier's scores (n,) of `epochs` (n, channels, points), unchecked."""
        return self.classifier.decision_function(epochs[:, self.artefacts.used])

    def evidence(self, epoch: FloatArray) -> float:
        """Return the log-likelihood ratio that an epoch (channels, points) follows a target.

        It is NaN if the epoch is rejected, and capped if the epoch is suspect.
        """
        epoch, trust = self.artefacts.inspect(epoch)
        if trust is Trust.NONE:
            return math.nan
        scores = self.classifier.decision_function(epoch[None])
        evidence = float(self.score_model.evidence(scores)[0])
        if trust is Trust.WEAK:
            return WEAK_EVIDENCE * math.tanh(evidence / 2)
        return evidence

    def stored(self) -> tuple[Contents, Contents]:
        description, arrays = store_estimator(self.classifier, _STORABLE)
        description["score_model"] = name_in(SCORE_MODELS, self.score_model)
        description["score_parameters"] = vars(self.score_model)
        if self.memory:
            arrays |= self.memory.stored()
        return description, arrays

    @classmethod
    def restored(
        cls, spec: InputSpec, artefacts: ArtefactDetector, description: Contents, arrays: Contents
    ) -> Self:
        model = cls(
            spec=spec,
            artefacts=artefacts,
            classifier=restore_estimator(description, arrays, _STORABLE),
            score_model=SCORE_MODELS[description["score_model"]](**description["score_parameters"]),
            held_out_scores=arrays["held_out_scores"],
            held_out_labels=arrays["held_out_labels"],
            memory=Memory.restored(arrays),
        )
        epoch_shape = (len(spec.channels), len(spec.preprocessing.offsets))
        if model.memory and model.memory.epochs.shape[1:] != epoch_shape:
            raise ValueError("its memory does not fit its epochs")
        return model
