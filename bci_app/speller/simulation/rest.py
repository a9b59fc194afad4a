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
from policies.typing.keys import EMPTY, Layout, character_of

KEYS_BEFORE_REST = 8
"""A rest follows this much typing, which leaves the speller expecting more."""
RETURNS = 40
"""How many returns from rest are simulated to time the waking."""
AWAY_SLOTS = 100
"""How long the subject looks away before each return."""


@dataclass(frozen=True)
class RestSimulation:
    """The keys, backspace and wake among them, that came while the subject looked away."""

    minutes: float
    selections: int
    selections_per_minute: float
    wake_seconds: float | None
    """The median time from attending again until the speller shows that it is awake."""


def simulate_rest(
    problem: Problem, layout: Layout, subject: DrawnSubject, minutes: float, progress: Progress
) -> RestSimulation:
    """Count the stray keys in `minutes` of rest after some typing, and time the waking."""
    idle = simulated_speller(problem, layout)
    _type_a_little(problem, subject, idle)
    seconds = 0.0
    selections = 0
    while seconds < 60 * minutes:
        progress("Simulating", seconds / 60 / minutes)
        prompt = idle.prompt()
        ended = attend(problem, subject, idle, None)
        seconds += seconds_for(problem, prompt, ended)
        if ended.outcome.symbol != EMPTY:
            selections += 1
    wakes = []
    for _ in range(RETURNS):
        slots = _slots_to_wake(problem, subject, simulated_speller(problem, layout))
        if slots is not None:
            wakes.append(slots)
    progress("Simulating", 1.0)
    wake_seconds = median(wakes) * problem.settings.flash_seconds if wakes else None
    return RestSimulation(seconds / 60, selections, 60 * selections / seconds, wake_seconds)


def _type_a_little(problem: Problem, subject: DrawnSubject, speller: Speller) -> None:
    """Have the subject attend to the likeliest character, a few times over."""
    for _ in range(KEYS_BEFORE_REST):
        prompt = speller.prompt()
        is_character = [character_of(key) is not None for key in prompt.keys]
        _, _, target = max(zip(is_character, prompt.prior, range(len(prompt.keys)), strict=True))
        attend(problem, subject, speller, target)


def _slots_to_wake(problem: Problem, subject: DrawnSubject, speller: Speller) -> int | None:
    """Count the flashes for which the speller goes on resting after the subject has come back.

    The subject looks away, and then at a key drawn from the prior. Returns None if the speller was
    not resting by then.
    """
    prompt = speller.prompt()
    target = int(problem.rng.choice(len(prompt.keys), p=prompt.prior))
    resting: list[bool] = []
    away = subject.attending(None, problem.settings.flash_seconds, problem.rng)
    back = subject.attending(target, problem.settings.flash_seconds, problem.rng)

    def respond(slot: int, items: Items) -> Evidence:
        if slot < AWAY_SLOTS:
            return away(slot, items)
        resting.append(speller.resting)
        return back(slot, items)

    run_selection(speller, respond, problem.delay)
    flashes_at_rest = resting.index(False) if False in resting else len(resting)
    return flashes_at_rest or None
