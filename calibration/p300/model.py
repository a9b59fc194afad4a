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
from calibration.preprocessing.artefacts import ArtefactDetector, Trust
from calibration.storage.estimator_arrays import (
    Contents,
    name_in,
    restore_estimator,
    store_estimator,
)

_STORABLE = CLASSIFIERS | {"own": OwnClassifier}
WEAK_EVIDENCE = 0.7
"""The cap, in nats, on the evidence of an epoch with a suspected artefact: odds of two to one."""


@dataclass(frozen=True)
class P300Model(Model):
    """Turns an epoch into evidence: an artefact check, a classifier's score, then the score model."""

    spec: InputSpec
    artefacts: ArtefactDetector
    classifier: Classifier
    score_model: ScoreModel
    held_out_scores: FloatArray
    held_out_labels: BoolArray
    memory: Memory | None = None
    """What it needs to go on learning. Models of format version 1 have none."""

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
        return replace(self, classifier=self.classifier.with_code(make)) if self.own_code else self

    def evidence(self, epoch: FloatArray) -> float:
        """The log-likelihood ratio that an epoch (channels, points) follows a target. NaN if it is rejected."""
        epoch, trust = self.artefacts.inspect(epoch)
        if trust is Trust.NONE:
            return math.nan
        evidence = float(
            self.score_model.evidence(self.classifier.decision_function(epoch[None]))[0]
        )
        return evidence if trust is Trust.FULL else WEAK_EVIDENCE * math.tanh(evidence / 2)

    def stored(self) -> tuple[Contents, Contents]:
        description, arrays = store_estimator(self.classifier, _STORABLE)
        scores = {
            "score_model": name_in(SCORE_MODELS, self.score_model),
            "score_parameters": vars(self.score_model),
        }
        return description | scores, arrays | (self.memory.stored() if self.memory else {})

    @classmethod
    def restored(
        cls, spec: InputSpec, artefacts: ArtefactDetector, description: Contents, arrays: Contents
    ) -> Self:
        classifier = restore_estimator(description, arrays, _STORABLE)
        score_model = SCORE_MODELS[description["score_model"]](**description["score_parameters"])
        held_out, memory = (
            (arrays["held_out_scores"], arrays["held_out_labels"]),
            Memory.restored(arrays),
        )
        if memory and memory.epochs.shape[1:] != (
            len(spec.channels),
            len(spec.preprocessing.offsets),
        ):
            raise ValueError("its memory does not fit its epochs")
        return cls(spec, artefacts, classifier, score_model, *held_out, memory)
