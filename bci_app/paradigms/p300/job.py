"""A P300 run: a calibration, phrases to copy, or free spelling."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from bci_app.keyboard.corpora import corpus_of
from bci_app.keyboard.planning.planners import Problem, build_planner, check_policy
from bci_app.keyboard.speller import Speller
from bci_app.keyboard.tasks import Task
from bci_app.live.job import Job
from bci_app.offline.responses import TYPICAL, parse_scores
from calibration.model import P300Model
from policies.keys import Layout


@dataclass(frozen=True, kw_only=True)
class FlashJob(Job):
    tasks: tuple[Task, ...]
    """One for each phrase."""
    layout: Layout
    model: P300Model | None = None
    start_text: str = ""
    """What is already typed of the first."""
    own_text: str | None = None
    """What the language model learns from. If None, it learns nothing."""

    @cached_property
    def problem(self) -> Problem:
        """The planner's. A calibration has no model yet, so it plans for a typical subject."""
        scores = self.model.score_model if self.model else parse_scores(TYPICAL)
        return Problem.of(self.settings, self.layout, scores, self.preprocessing)

    def prepare(self) -> None:
        check_policy(self.settings, self.layout.shape)
        if self.settings.language != "none":
            corpus_of(self.settings.language)  # Built here, where the operator is told; the planner only loads it.
        if self.model is not None:
            build_planner(self.problem)  # What is solved stays in the problem's bank.

    def decider(self) -> Callable[[], Speller]:
        return partial(Speller.build, self.problem, self.layout, self.own_text, self.model is None)

    def describe(self, folder: Path) -> dict[str, Any]:
        self.problem.bank.save_used(folder)
        return {"phrases": [str(task.phrase) for task in self.tasks if task.phrase], "layout": asdict(self.layout)}
