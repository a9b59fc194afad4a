"""What runs in the learner's process: a trainer, and the files of the models that it makes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bci_app.store.session import swapped_model
from bci_app.store.subjects import LEARNED_FILE, MODEL_FILE
from calibration.model import InputSpec, Model
from calibration.storage.model_file import load_model, save_model
from calibration.trainer import Hindsight, Revision, Trainer

REFITS_BETWEEN_SAVES = 5
"""A whole model has megabytes, so a crash may cost the last few minutes of learning."""


class Learner:
    """Starts from the model of the session in `folder`. What it learns is for a run like this one, as `spec` says."""

    def __init__(
        self, trainer: Callable[[Any], Trainer], kind: type[Model], spec: InputSpec, folder: Path
    ) -> None:
        model: Any = load_model(folder / MODEL_FILE, kind)
        self._trainer, self._folder, self._refits = trainer(replace(model, spec=spec)), folder, 0

    def learn(self, lessons: Sequence[Any], hindsight: Hindsight) -> tuple[Revision, int]:
        """A revision, and its model's number. The model is on disk by now, so no session names one that is missing."""
        revision = self._trainer.learn(lessons, hindsight)
        if revision.model is not None:
            self._refits += 1
            save_model(revision.model, swapped_model(self._folder, self._refits))
            if revision.reverted or self._refits % REFITS_BETWEEN_SAVES == 1:
                self._keep()
        return revision, self._refits

    def finish(self, lessons: Sequence[Any], hindsight: Hindsight) -> None:
        self._trainer.learn(lessons, hindsight)
        self._keep()

    def _keep(self) -> None:
        if (model := self._trainer.learned()) is not None:
            save_model(model, self._folder / LEARNED_FILE)
