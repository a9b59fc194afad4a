"""Going on from where an earlier run stopped."""

from pathlib import Path

from bci_app.errors import BciError
from bci_app.keyboard.attempts import attempts_in
from bci_app.keyboard.tasks import Task
from bci_app.store.session import Session
from policies.keyboard import has_typed


def remaining(tasks: list[Task], earlier_runs: list[Path], subject: str) -> tuple[list[Task], str]:
    """The tasks that are left, and the text so far of the first, after the last run that did a stretch of them."""
    phrases = [str(task.phrase) for task in tasks if task.phrase]
    for folder in reversed(earlier_runs):
        attempts = attempts_in(Session.open(folder))
        ran = [str(attempt.phrase) for attempt in attempts if attempt.phrase]
        starts = [start for start in range(len(phrases) + 1) if phrases[start : start + len(ran)] == ran]
        if not (attempts and starts):
            continue
        index, last = starts[0] + len(attempts) - 1, attempts[-1]
        if not (last.phrase and has_typed(last.text, last.phrase.goal)):
            return tasks[index:], last.text
        if index + 1 == len(phrases):
            raise BciError(f"That was finished in {folder}. Leave out --resume to copy it again.")
        return tasks[index + 1 :], ""
    raise BciError(f"{subject} has no such run to go on from. Leave out --resume.")
