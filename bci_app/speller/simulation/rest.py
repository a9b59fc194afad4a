"""A subject who stops attending, and one who comes back."""

from dataclasses import dataclass
from statistics import median

from bci_app.offline.slots import run_selection
from bci_app.progress import Progress
from bci_app.speller.planning.planners import Problem
from bci_app.speller.simulation.typing import attend, seconds_for, simulated_speller
from bci_app.speller.speller import Speller
from bci_app.synthetic.responses import DrawnSubject
from policies.belief import Evidence, Items
from policies.typing.keys import EMPTY, WAKE, Layout

RETURNS = 40
AWAY_SLOTS = 100


@dataclass(frozen=True)
class RestSimulation:
    """The keys that were typed by mistake while the subject looked away."""

    minutes: float
    selections: int
    selections_per_minute: float
    wake_seconds: float | None
    """The median time from attending again until the speller shows that it is awake."""


def simulate_rest(
    problem: Problem, layout: Layout, subject: DrawnSubject, minutes: float, progress: Progress
) -> RestSimulation:
    def speller() -> Speller:
        return simulated_speller(problem, layout)

    idle, seconds, selections = speller(), 0.0, 0
    while seconds < 60 * minutes:
        progress("Simulating", seconds / 60 / minutes)
        prompt = idle.prompt()
        ended = attend(problem, subject, idle, None)
        seconds += seconds_for(problem, prompt, ended)
        selections += ended.outcome.symbol not in (EMPTY, WAKE)
    wakes = [
        slots
        for _ in range(RETURNS)
        if (slots := _slots_to_wake(problem, subject, speller())) is not None
    ]
    progress("Simulating", 1.0)
    wake_seconds = median(wakes) * problem.settings.flash_seconds if wakes else None
    return RestSimulation(seconds / 60, selections, 60 * selections / seconds, wake_seconds)


def _slots_to_wake(problem: Problem, subject: DrawnSubject, speller: Speller) -> int | None:
    """Look away, then at a key as likely as the prior has it. None if the speller was not resting by then."""
    prompt = speller.prompt()
    target = int(problem.rng.choice(len(prompt.keys), p=prompt.prior))
    resting: list[bool] = []

    away, back = (
        subject.attending(item, problem.settings.flash_seconds, problem.rng)
        for item in (None, target)
    )

    def respond(slot: int, items: Items) -> Evidence:
        if slot >= AWAY_SLOTS:
            resting.append(speller.resting)
        return (back if slot >= AWAY_SLOTS else away)(slot, items)

    run_selection(speller, respond, problem.delay)
    return [*resting, False].index(False) or None
