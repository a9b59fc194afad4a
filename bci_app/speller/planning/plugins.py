"""Policies from outside the package, named as `file.py:Class` or `module:Class`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from bci_app import user_code
from bci_app.config.parts import StoppingSettings
from bci_app.errors import BciError
from policies.belief import Belief, Items
from policies.history import History
from policies.planner import Policy

Chosen = TypeVar("Chosen", bound=StoppingSettings)

MOST_BLANK_SLOTS = 100
"""A policy that lights nothing for this long, with no evidence to wait for, is stuck."""


def is_plugin(name: str) -> bool:
    """Whether a policy's name points to a user's code."""
    return user_code.names_code("policy", name)


def without_plugin(settings: Chosen) -> Chosen:
    """Put a built-in policy in place of a user's, since a session's file must never run code."""
    if is_plugin(settings.policy):
        return settings.model_copy(update={"policy": "groups"})
    return settings


def load_plugin(name: str) -> Callable[[Any], Policy]:
    """Import a user's policy, and return a function that builds it for a `Problem`."""
    policy = user_code.load(name, "policy")
    if not callable(getattr(policy, "flash", None)):
        place, _, attribute = name.rpartition(":")
        raise BciError(
            f"{place} has no class {attribute} with a `flash` method. See docs/own-parts.md."
        )
    return lambda problem: _Checked(name, policy(problem))


@dataclass(frozen=True)
class _Checked:
    """A user's policy, with its answers checked so that a mistake gets a clear error."""

    name: str
    policy: Policy

    def flash(self, belief: Belief, history: History) -> Items:
        answer = self.policy.flash(belief, history)
        items = np.unique(np.asarray(answer))
        count = len(history.offered)
        if items.size == 0:
            self._check_not_stuck(history)
        elif items.dtype.kind not in "iu" or items[0] < 0 or items[-1] >= count:
            raise BciError(
                f"The policy {self.name} answered {answer!r}. "
                f"It must give items from 0 to {count - 1}."
            )
        return tuple(items.tolist())

    def _check_not_stuck(self, history: History) -> None:
        if history.pending or len(history.slots) <= MOST_BLANK_SLOTS:
            return
        if not any(history.slots[-MOST_BLANK_SLOTS:]):
            raise BciError(
                f"The policy {self.name} has lit nothing for {MOST_BLANK_SLOTS} slots, "
                "so no selection can end."
            )
