"""A real-time EEG speller that plans each flash. The names in `__all__` are the public API; see docs/api.md.

They load on first use, so that the `bci` command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bci_app.api.calibrate import calibrate
    from bci_app.api.check import check
    from bci_app.api.control import control
    from bci_app.api.copy import copy
    from bci_app.api.demo import demo
    from bci_app.api.devices import devices
    from bci_app.api.export import export
    from bci_app.api.info import info
    from bci_app.api.replay import replay
    from bci_app.api.report import report
    from bci_app.api.simulate import simulate
    from bci_app.api.spell import spell
    from bci_app.api.timing import timing
    from bci_app.api.train import train
    from bci_app.errors import BciError
    from bci_app.keyboard.planning.planners import Problem
    from bci_app.live.controls import Controls
    from policies.belief import Belief
    from policies.history import History

__all__ = [
    "BciError",
    "Belief",
    "Controls",
    "History",
    "Problem",
    "calibrate",
    "check",
    "control",
    "copy",
    "demo",
    "devices",
    "export",
    "info",
    "replay",
    "report",
    "simulate",
    "spell",
    "timing",
    "train",
]

_CLASSES = {
    "BciError": "bci_app.errors",
    "Belief": "policies.belief",
    "Controls": "bci_app.live.controls",
    "History": "policies.history",
    "Problem": "bci_app.keyboard.planning.planners",
}
"""Each function is in the module of its own name, in `api`."""


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_CLASSES.get(name, f"bci_app.api.{name}")), name)


def __dir__() -> list[str]:
    return __all__
