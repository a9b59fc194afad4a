"""Going on from where an earlier run stopped."""

from collections.abc import Sequence
from pathlib import Path

from bci_app.errors import BciError
from bci_app.speller.results.attempts import Attempt, attempts_in
from bci_app.speller.tasks import Task
from bci_app.store.session import Session
from bci_app.store.subjects import Subject
from policies.typing.goal import has_typed


def remaining(
    tasks: list[Task], subject: Subject, task_name: str, among: Sequence[Path] | None = None
) -> tuple[list[Task], Attempt | None]:
    """The tasks that are left, and the attempt so far at the first, after the last run that did a stretch of them.

    That run is looked for `among` some sessions, or else among all of the subject's.
    """
    phrases = [str(task.phrase) for task in tasks if task.phrase]
    for folder in reversed(subject.sessions(task_name) if among is None else among):
        attempts = attempts_in(session := Session.open(folder))
        ran = [str(attempt.phrase) for attempt in attempts if attempt.phrase]
        starts = [
            start for start in range(len(phrases) + 1) if phrases[start : start + len(ran)] == ran
        ]
        if not (attempts and starts):
            continue
        # A session lists the phrases that were left when it began, which places it even if some come twice.
        began = len(phrases[: session.settings.count]) - len(session.phrases)
        index, last = (began if began in starts else starts[0]) + len(attempts) - 1, attempts[-1]
        if not (last.phrase and has_typed(last.text, last.phrase.goal)):
            return tasks[index:], last
        if index + 1 == len(phrases):
            raise BciError(f"That was finished in {folder}. Leave out --resume to copy it again.")
        return tasks[index + 1 :], None
    raise BciError(
        f"{subject.name} has no such run to go on from. {subject.left_out(task_name)}Leave out --resume."
    )
