"""A real-time EEG speller that plans each flash. The names in `__all__` are the public API; see docs/api.md.

They load on first use, so that the `bci` command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bci_app.checking import check
    from bci_app.errors import BciError
    from bci_app.exporting import export
    from bci_app.hardware import devices
    from bci_app.latency import timing
    from bci_app.live.controls import Controls
    from bci_app.recordings import info
    from bci_app.replaying import replay
    from bci_app.reporting import report
    from bci_app.runs import calibrate, copy, demo, spell
    from bci_app.simulating import simulate
    from bci_app.ssvep.control import control
    from bci_app.training import train

__all__ = [
    "BciError",
    "Controls",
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
    "BciError": "errors",
    "Controls": "live.controls",
    "calibrate": "runs",
    "control": "ssvep.control",
    "check": "checking",
    "devices": "hardware",
    "timing": "latency",
    "export": "exporting",
    "report": "reporting",
    "copy": "runs",
    "demo": "runs",
    "info": "recordings",
    "replay": "replaying",
    "simulate": "simulating",
    "spell": "runs",
    "train": "training",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
