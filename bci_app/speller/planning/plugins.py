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


def is_plugin(name: str) -> bool:
    return user_code.names_code("policy", name)


def without_plugin(settings: Chosen) -> Chosen:
    """The settings with a built-in policy in place of a user's. A session's file must never make code run."""
    return (
        settings.model_copy(update={"policy": "groups"}) if is_plugin(settings.policy) else settings
    )


def load_plugin(name: str) -> Callable[[Any], Policy]:
    """A function from a `Problem` to the policy."""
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
        if items.size and not (items.dtype.kind in "iu" and items[0] >= 0 and items[-1] < count):
            raise BciError(
                f"The policy {self.name} answered {answer!r}. It must give items from 0 to {count - 1}."
            )
        if (
            not items.size
            and not history.pending
            and not any(history.slots[-100:])
            and len(history.slots) > 100
        ):
            raise BciError(
                f"The policy {self.name} has lit nothing for 100 slots, so no selection can end."
            )
        return tuple(items.tolist())
