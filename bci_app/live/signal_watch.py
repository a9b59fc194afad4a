"""Watching the EEG during a run: naming bad channels, and saying when and why it is of no use."""

import logging
from collections.abc import Callable

import numpy as np

from bci_app.errors import BciError
from bci_app.live.clock import now
from calibration.arrays import FloatArray
from calibration.preprocessing.artefacts import MOST_DEAD_SHARE, ArtefactDetector, Trust
from calibration.preprocessing.dropout import Dropout
from drivers.monitor import DEAD, Monitor, Quality, quality_of
from drivers.source import Samples

log = logging.getLogger(__name__)

EVERY_SECONDS = 1.0
LOOKED_AT_SAMPLES = 256
"""During a run, so that the look costs a decision no time."""
DROWNING_HUM_UV, DROWNING_HUM_SHARE = 400.0, 0.8
"""Hum that is this large, and this share of a channel's RMS, gets through the filter larger than the EEG."""


class SignalWatch:
    """Watches the decoded `columns`. A model, with its `artefacts`, needs most of them; a calibration, any one.

    Only limits that a wrong unit cannot trip may hold a run. The others just give a warning.
    """

    def __init__(
        self,
        monitor: Monitor,
        columns: list[int],
        artefacts: ArtefactDetector | None,
        emit: Callable[..., None],
        warn: Callable[[str], None],
    ) -> None:
        self._monitor, self._artefacts, self._emit, self._warn = monitor, artefacts, emit, warn
        self._used = [monitor.signal.channels[column] for column in columns]
        self._may_die = MOST_DEAD_SHARE * len(columns) if artefacts else len(columns) - 1
        self._bad: dict[str, str] = {}
        self._drowned = self._has_gaps = False
        self._next_look: float | None = None
        self.dropout = Dropout()

    def check_at_start(self) -> None:
        if self._next_look is not None:
            return
        self._next_look = now() + EVERY_SECONDS
        if (recent := self._monitor.recent()) is None:
            return
        quality = self._measure(recent.samples)
        self._emit("quality", bad=quality.bad)
        if trouble := self._dead_channels():
            raise BciError(f"The signal is unusable. {trouble} `bci check` shows each channel.")
        if quality.bad:
            self._warn(
                f"Bad channels: {_listed(quality.bad)}. Mend them now if you can; Space pauses."
            )
        if quality.average_referenced:
            log.info(
                "The EEG is average-referenced. The decoders are regularised, so that does no harm."
            )

    def judge(self, onset: float, epoch: FloatArray) -> None:
        """Count an epoch (channels, points) as sound or as spoiled."""
        self._has_gaps = bool(np.isnan(epoch).all())
        trust = (
            self._artefacts.inspect(epoch)[1]
            if self._artefacts
            else Trust.NONE
            if self._has_gaps
            else Trust.WEAK
        )
        spoiled = trust is Trust.NONE or (trust is Trust.WEAK and self._drowned)
        self.dropout.add(onset, spoiled, explained=self._drowned or self._has_gaps)

    def troubles(self) -> dict[str, str | None]:
        """For each reason to hold the run: what is wrong and what to check, or None."""
        if (
            self._next_look is not None
            and now() >= self._next_look
            and (recent := self._monitor.recent())
        ):
            self._next_look, before = now() + EVERY_SECONDS, self._dead
            self._measure(recent.samples[-LOOKED_AT_SAMPLES:])
            if died := {name: fault for name, fault in self._dead.items() if name not in before}:
                self._warn(
                    f"Channels have died: {_listed(died)}. Until they are back, evidence is weak."
                )
            if self._dead.keys() != before.keys():
                self._emit("quality", bad=self._dead)
        dead = self._dead_channels()
        return {
            "channels": dead,
            "noise": self._why_spoiled() if self.dropout.active and not dead else None,
        }

    def restart(self) -> None:
        """Forget the epochs so far, since a fault that has its own hold explains them."""
        self.dropout = Dropout()

    @property
    def _dead(self) -> dict[str, str]:
        return {name: fault for name, fault in self._bad.items() if fault in DEAD}

    def _measure(self, samples: Samples) -> Quality:
        quality = quality_of(self._monitor.signal, samples)
        sizes = [(quality.hum_uv[name] or 0, quality.rms_uv[name] or 0) for name in self._used]
        drowned = sum(hum > max(DROWNING_HUM_UV, DROWNING_HUM_SHARE * rms) for hum, rms in sizes)
        self._bad, self._drowned = quality.bad, drowned > len(sizes) / 2
        return quality

    def _dead_channels(self) -> str | None:
        dead = {name: fault for name, fault in self._dead.items() if name in self._used}
        if len(dead) <= self._may_die:
            return None
        return (
            f"Too many channels are dead: {_listed(dead)}. Check the electrodes and the reference."
        )

    def _why_spoiled(self) -> str:
        bad = {name: fault for name, fault in self._bad.items() if name in self._used}
        if list(bad.values()).count("mains hum") > len(self._used) / 2:
            return "Mains hum drowns the EEG. Check the ground and the reference, and move away from power cables."
        if bad:
            return f"The EEG gives no evidence, because of {_listed(bad)}. Check those electrodes and their leads."
        if self._has_gaps:
            return "The EEG gives no evidence, as samples keep getting lost. Check the connection and the battery."
        return "The EEG is far larger than at calibration. Check for movement, a loose cap, or a changed gain or unit."


def _listed(bad: dict[str, str]) -> str:
    return ", ".join(f"{name} ({fault})" for name, fault in bad.items())
