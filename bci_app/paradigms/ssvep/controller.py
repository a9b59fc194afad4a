"""What runs in the planner process for SSVEP: a planner, and the mapping from lights to commands."""

import logging
from dataclasses import dataclass
from functools import partial

import numpy as np

from bci_app.config.parts import ControlSettings
from bci_app.config.settings import Settings
from bci_app.errors import BciError
from calibration.arrays import FloatArray
from calibration.ssvep.cells import Cells
from policies.control.adaptation import SURE_ENOUGH, CommandMapping, check_command_count
from policies.control.commands import PomdpStopping, fixed_rewards
from policies.flashing.simple import AllLights
from policies.planner import Planner, Selection, Stopping
from policies.rest.idle import REST_PRIOR, is_meant
from policies.stopping import Confident

log = logging.getLogger(__name__)

POLICIES = ("threshold", "pomdp", "fixed")
MOST_REST = 0.05


@dataclass(frozen=True)
class Decision:
    """The end of a trial. A command is `explored` if it was tried in order to learn the mapping."""

    light: int | None
    """This and the command are None if the subject seemed to rest."""
    command: str | None
    explored: bool
    confidence: float
    windows: int


@dataclass(frozen=True)
class ControllerStatus:
    decision: Decision | None
    belief: FloatArray
    rest: float


def control_settings(settings: Settings) -> ControlSettings:
    """What a controller needs of the settings, once they are known to fit one."""
    if settings.rounds or settings.flashes:
        raise BciError(
            "SSVEP has no rounds or flashes. Give --trial-limit in seconds, or --policy fixed."
        )
    lights, commands = len(settings.frequencies_hz), len(settings.command_names)
    if settings.policy not in POLICIES:
        raise BciError(
            f"SSVEP has no flashes for {settings.policy} to choose. Give --policy as {', '.join(POLICIES)}."
        )
    if commands != lights and not settings.adapt:
        raise BciError(
            f"{lights} lights need {lights} --commands, or --adapt to learn which light means which."
        )
    check_command_count(lights, commands)
    return settings.part(ControlSettings)


def warn_if_limit_is_ignored(policy: str, limit_was_given: bool) -> None:
    if policy == "fixed" and limit_was_given:
        log.warning(
            "--policy fixed decides on the model's first window. For 5 s, train with --window 0 5."
        )


class Controller:
    """Turns the evidence of windows into commands, live, in replay and in simulation.

    `rewards` (lights, commands) is the mapping that an earlier run has learned.
    """

    def __init__(
        self,
        cells: Cells,
        settings: ControlSettings,
        seed: int | None,
        rewards: FloatArray | None = None,
    ) -> None:
        self._cells, self._settings = cells, settings
        self._rng = np.random.default_rng(seed)
        lights, commands = len(cells.chances), len(settings.command_names)
        if not settings.adapt:
            rewards = fixed_rewards(lights)
        start = np.zeros((lights, commands)) if rewards is None else rewards
        self._mapping = CommandMapping(start, settings.learning_rate, settings.temperature)
        self._stopping = self._solve()
        self._last: tuple[FloatArray, int] | None = None

    def rewards(self) -> FloatArray:
        return self._mapping.rewards.copy()

    def begin(self, windows: int) -> None:
        """Start a trial that has room for so many windows."""
        settings = self._settings
        limit = 1 if settings.policy == "fixed" else windows
        self._planner = Planner(
            AllLights(),
            self._stopping,
            gap=0,
            limit=limit,
            coarsen=self._cells.coarsen if settings.policy == "pomdp" else None,
            permits=partial(is_meant, limit=limit, most_rest=MOST_REST, clear_evidence=0.0)
            if settings.idle_detection
            else None,
        )
        self._planner.begin(np.ones(len(self._cells.chances)), REST_PRIOR * settings.idle_detection)

    def observe(self, evidence: FloatArray) -> ControllerStatus:
        planner = self._planner
        selection = planner.observe(planner.plan()[0], evidence)
        return ControllerStatus(
            self._decide(selection) if selection else None,
            planner.belief.probabilities,
            planner.belief.rest,
        )

    def learn(self, success: bool) -> FloatArray:
        """Take the outcome of the last command, solve again, and give the rewards."""
        if self._settings.adapt and self._last:
            self._mapping.learn(*self._last, success)
            self._stopping, self._last = self._solve(), None
        return self.rewards()

    def _solve(self) -> Stopping:
        settings = self._settings
        if settings.policy != "pomdp":
            return Confident(settings.confidence)
        least = max(settings.threshold or 0.0, SURE_ENOUGH * settings.adapt)
        return PomdpStopping(self._cells.chances, self._mapping.rewards, settings.wait_cost, least)

    def _decide(self, selection: Selection) -> Decision:
        planner = self._planner
        # However a choice is forced, a dead amplifier must not make one.
        if selection.item is None or all(
            np.isnan(evidence).all() for _, evidence in planner.history.evidence
        ):
            self._last = None
            return Decision(None, None, False, planner.belief.rest, selection.flashes)
        belief = planner.belief.probabilities
        command, explored = (
            self._mapping.choose(belief, self._rng)
            if self._settings.adapt
            else (selection.item, False)
        )
        self._last = belief, command
        name = self._settings.command_names[command]
        return Decision(selection.item, name, explored, selection.confidence, selection.flashes)


def decide(controller: Controller, evidence: FloatArray) -> Decision:
    """One trial. A choice is forced at its last window."""
    controller.begin(len(evidence))
    return next(filter(None, (controller.observe(window).decision for window in evidence)))
