"""A real-time EEG speller that plans each flash. The names in `__all__` are the public API; see docs/api.md.

They load on first use, so that the `bci` command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bci_app.calibrating import calibrate
    from bci_app.checking import check
    from bci_app.demonstrating import demo
    from bci_app.errors import BciError
    from bci_app.exporting import export
    from bci_app.hardware import devices
    from bci_app.latency import timing
    from bci_app.live.controls import Controls
    from bci_app.planning import Problem
    from bci_app.recordings import info
    from bci_app.replaying import replay
    from bci_app.reporting import report
    from bci_app.simulating import simulate
    from bci_app.ssvep.control import control
    from bci_app.training import train
    from bci_app.typing_runs import copy, spell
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

_HOMES = {
    "BciError": ".errors",
    "Belief": "policies.belief",
    "Controls": ".live.controls",
    "History": "policies.history",
    "Problem": ".planning",
    "calibrate": ".calibrating",
    "check": ".checking",
    "control": ".ssvep.control",
    "copy": ".typing_runs",
    "demo": ".demonstrating",
    "devices": ".hardware",
    "export": ".exporting",
    "info": ".recordings",
    "replay": ".replaying",
    "report": ".reporting",
    "simulate": ".simulating",
    "spell": ".typing_runs",
    "timing": ".latency",
    "train": ".training",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
