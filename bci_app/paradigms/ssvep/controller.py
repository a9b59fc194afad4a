"""What the planner process runs for SSVEP: a planner, and the mapping from lights to commands."""

import logging
from dataclasses import dataclass
from functools import partial

import numpy as np

from bci_app.config.parts import ControlSettings
from bci_app.config.settings import Settings
from bci_app.errors import BciError
from calibration.arrays import FloatArray
from calibration.ssvep.cells import Cells
from policies.control.adaptation import LEAST_BELIEF_TO_LEARN, CommandMapping, check_command_count
from policies.control.commands import PomdpStopping, fixed_rewards
from policies.flashing.simple import AllLights
from policies.planner import ObservationModel, Planner, Safeguards, Schedule, Selection, Stopping
from policies.rest.idle import REST_PRIOR, is_meant
from policies.stopping import Confident

log = logging.getLogger(__name__)

POLICIES = ("threshold", "pomdp", "fixed")
"""The values of `--policy` that SSVEP takes. They differ in when a trial stops."""
MOST_REST = 0.05
"""The highest P(rest) at which a command is given before a trial's last window."""


@dataclass(frozen=True)
class Decision:
    """How a trial ended. The light and the command are None if the subject seemed to rest."""

    light: int | None
    command: str | None
    explored: bool
    """Whether the command was tried in order to learn the mapping."""
    confidence: float
    windows: int


@dataclass(frozen=True)
class ControllerStatus:
    """Where a trial stands after a window."""

    decision: Decision | None
    """The trial's decision if this window ended it, or else None."""
    belief: FloatArray
    """The probability of each light, given that the subject attends."""
    rest: float
    """The probability that the subject attends to none."""


def control_settings(settings: Settings) -> ControlSettings:
    """Check that the settings suit SSVEP, and return the part that a controller needs."""
    if settings.rounds or settings.flashes:
        raise BciError(
            "SSVEP has no rounds or flashes. Give --trial-limit in seconds, or --policy fixed."
        )
    if settings.policy not in POLICIES:
        raise BciError(
            f"SSVEP has no flashes for {settings.policy} to choose. "
            f"Give --policy as {', '.join(POLICIES)}."
        )
    lights = len(settings.frequencies_hz)
    commands = len(settings.command_names)
    if commands != lights and not settings.adapt:
        raise BciError(
            f"{lights} lights need {lights} --commands, "
            "or --adapt to learn which light means which."
        )
    check_command_count(lights, commands)
    return settings.part(ControlSettings)


def warn_if_limit_is_ignored(policy: str, limit_was_given: bool) -> None:
    """Warn a user who gave `--trial-limit` with a policy that takes no notice of it."""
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
        self._cells = cells
        self._settings = settings
        self._lights = len(cells.chances)
        self._rng = np.random.default_rng(seed)
        if not settings.adapt:
            rewards = fixed_rewards(self._lights)
        elif rewards is None:
            rewards = np.zeros((self._lights, len(settings.command_names)))
        self._mapping = CommandMapping(rewards, settings.learning_rate, settings.temperature)
        self._stopping = self._stopping_rule()
        self._awaiting_feedback: tuple[FloatArray, int] | None = None
        """The belief and the command of the last trial, until `learn` has used them."""

    def rewards(self) -> FloatArray:
        """Return a copy of the mapping's rewards (lights, commands)."""
        return self._mapping.rewards.copy()

    def begin(self, windows: int) -> None:
        """Start a trial that lasts for at most `windows` windows."""
        settings = self._settings
        limit = 1 if settings.policy == "fixed" else windows
        coarsen = self._cells.coarsen if settings.policy == "pomdp" else None
        permits = None
        rest = 0.0
        if settings.idle_detection:
            permits = partial(is_meant, limit=limit, most_rest=MOST_REST, clear_evidence_nats=0.0)
            rest = REST_PRIOR
        self._planner = Planner(
            AllLights(),
            self._stopping,
            Schedule(gap=0, limit=limit),
            ObservationModel(coarsen=coarsen),
            Safeguards(permits=permits),
        )
        self._planner.begin(np.ones(self._lights), rest)

    def observe(self, evidence: FloatArray) -> ControllerStatus:
        """Take the evidence (lights,) of the trial's next window."""
        planner = self._planner
        slot, _ = planner.plan()
        selection = planner.observe(slot, evidence)
        decision = self._decide(selection) if selection else None
        return ControllerStatus(decision, planner.belief.probabilities, planner.belief.rest)

    def learn(self, success: bool) -> FloatArray:
        """Adapt the mapping to the outcome of the last command, and return its rewards."""
        if self._settings.adapt and self._awaiting_feedback:
            belief, command = self._awaiting_feedback
            self._mapping.learn(belief, command, success)
            self._stopping = self._stopping_rule()
            self._awaiting_feedback = None
        return self.rewards()

    def _stopping_rule(self) -> Stopping:
        """Build the rule that ends a trial. A POMDP is solved for the rewards as they stand."""
        settings = self._settings
        if settings.policy != "pomdp":
            return Confident(settings.confidence)
        least_belief = settings.threshold or 0.0
        if settings.adapt:
            least_belief = max(least_belief, LEAST_BELIEF_TO_LEARN)
        rewards = self._mapping.rewards
        return PomdpStopping(self._cells.chances, rewards, settings.wait_cost, least_belief)

    def _decide(self, selection: Selection) -> Decision:
        """Turn the selected light into a command, and keep both for `learn`."""
        belief = self._planner.belief
        # However a choice is forced, a dead amplifier must not make one.
        if selection.item is None or self._had_no_signal():
            self._awaiting_feedback = None
            return Decision(None, None, False, belief.rest, selection.flashes)
        if self._settings.adapt:
            command, explored = self._mapping.choose(belief.probabilities, self._rng)
        else:
            command = selection.item
            explored = False
        self._awaiting_feedback = (belief.probabilities, command)
        name = self._settings.command_names[command]
        return Decision(selection.item, name, explored, selection.confidence, selection.flashes)

    def _had_no_signal(self) -> bool:
        """Whether every window of the trial gave nothing but NaN."""
        return all(np.isnan(evidence).all() for _, evidence in self._planner.history.evidence)


def decide(controller: Controller, evidence: FloatArray) -> Decision:
    """Run one trial on `evidence` (windows, lights). A choice is forced at its last window."""
    controller.begin(len(evidence))
    decisions = (controller.observe(window).decision for window in evidence)
    return next(decision for decision in decisions if decision is not None)
