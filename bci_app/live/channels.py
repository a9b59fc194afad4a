"""Telling the operator of bad channels: all kinds at the start of a run, and those that die during it."""

import logging
from collections.abc import Callable

from bci_app.errors import BciError
from bci_app.live.clock import now
from calibration.artefacts import MOST_DEAD_SHARE
from drivers.monitor import DEAD, Monitor, quality_of

log = logging.getLogger(__name__)

EVERY_SECONDS = 1.0
LOOKED_AT_SAMPLES = 256
"""During a run, so that the look costs a decision no time."""


class ChannelWatch:
    """Watches for dead channels. A calibration can do with any one; a model needs most of its `columns`."""

    def __init__(self, monitor: Monitor, columns: list[int], calibrating: bool, on_change: Callable[..., None]) -> None:
        self._monitor, self._on_change = monitor, on_change
        self._used = [monitor.signal.channels[column] for column in columns]
        self._may_die = len(columns) - 1 if calibrating else MOST_DEAD_SHARE * len(columns)
        self._dead: dict[str, str] = {}
        self._next_look: float | None = None

    def check_at_start(self) -> None:
        if self._next_look is not None:
            return
        self._next_look = now() + EVERY_SECONDS
        if (recent := self._monitor.recent()) is None:
            return
        quality = quality_of(self._monitor.signal, recent.samples)
        self._dead = {name: fault for name, fault in quality.bad.items() if fault in DEAD}
        self._on_change(bad=quality.bad)
        if trouble := self._too_many():
            raise BciError(
                f"The signal is unusable. {trouble} Check the electrodes and the reference with `bci check`."
            )
        if quality.bad:
            log.warning("Bad channels: %s. Mend them now if you can; Space pauses.", _listed(quality.bad))
        if quality.average_referenced:
            log.info("The EEG is average-referenced. The decoders are regularised, so that does no harm.")

    def trouble(self) -> str | None:
        """Why the run cannot go on just now."""
        if self._next_look is not None and now() >= self._next_look and (recent := self._monitor.recent()):
            self._next_look = now() + EVERY_SECONDS
            bad = quality_of(self._monitor.signal, recent.samples[-LOOKED_AT_SAMPLES:]).bad
            dead = {name: fault for name, fault in bad.items() if fault in DEAD}
            if died := {name: fault for name, fault in dead.items() if name not in self._dead}:
                log.warning("Channels have died: %s. Until they are back, evidence is weak.", _listed(died))
            if dead.keys() != self._dead.keys():
                self._on_change(bad=dead)
            self._dead = dead
        return self._too_many()

    def _too_many(self) -> str | None:
        dead = {name: fault for name, fault in self._dead.items() if name in self._used}
        return f"Too many channels are dead: {_listed(dead)}." if len(dead) > self._may_die else None


def _listed(bad: dict[str, str]) -> str:
    return ", ".join(f"{name} ({fault})" for name, fault in bad.items())
