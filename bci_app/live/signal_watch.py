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

MEASURE_EVERY_SECONDS = 1.0
MEASURED_SAMPLES = 256
"""During a run only this many samples are measured, so that it costs a decision no time."""
DROWNING_HUM_UV = 400.0
"""Mains hum of this size gets through the filter larger than the EEG."""
DROWNING_HUM_SHARE = 0.8
"""The hum must also be this share of the channel's RMS, which a wrong unit cannot bring about."""

Faults = dict[str, str]
"""The fault of each bad channel, by the channel's name."""


class SignalWatch:
    """Judges the decoded `columns` of a signal, by their latest samples and by their epochs.

    A model, whose detector is `artefacts`, needs most of the channels. A calibration needs any one.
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
        self._monitor = monitor
        self._artefacts = artefacts
        self._emit = emit
        self._warn = warn
        self._decoded = [monitor.signal.channels[column] for column in columns]
        self._most_dead = MOST_DEAD_SHARE * len(columns) if artefacts else len(columns) - 1
        self._bad: Faults = {}
        self._is_drowned = False
        """Whether mains hum drowns most of the decoded channels."""
        self._has_gaps = False
        """Whether the last epoch was lost to missing samples."""
        self._measure_at: float | None = None
        """When the channels are next measured. None before the check at the start."""
        self._dropout = Dropout()

    def check_at_start(self) -> None:
        """Measure the channels, and raise if too many are dead. Later calls do nothing."""
        if self._measure_at is not None:
            return
        self._measure_at = now() + MEASURE_EVERY_SECONDS
        recent = self._monitor.recent()
        if recent is None:
            return
        quality = self._measure(recent.samples)
        self._emit("quality", bad=quality.bad)
        if trouble := self._dead_channels_trouble():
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
        trust = self._trust_in(epoch)
        is_spoiled = trust is Trust.NONE or (trust is Trust.WEAK and self._is_drowned)
        self._dropout.add(onset, is_spoiled, explained=self._is_drowned or self._has_gaps)

    def forget_epochs(self) -> None:
        """Forget the epochs so far, since a fault that has its own hold explains them."""
        self._dropout = Dropout()

    def troubles(self) -> dict[str, str | None]:
        """Measure the channels again if that is due, and return the troubles that hold a run.

        Each reason for a hold comes with what is wrong and what to check, or with None.
        """
        self._measure_if_due()
        if trouble := self._dead_channels_trouble():
            return {"channels": trouble, "noise": None}
        if self._dropout.active:
            return {"channels": None, "noise": self._noise_trouble()}
        return {"channels": None, "noise": None}

    def _trust_in(self, epoch: FloatArray) -> Trust:
        """How far an epoch is trusted. Without a detector, none is trusted fully."""
        if self._artefacts:
            _, trust = self._artefacts.inspect(epoch)
            return trust
        return Trust.NONE if self._has_gaps else Trust.WEAK

    def _measure_if_due(self) -> None:
        """Measure the latest samples, and report channels that have died or come back."""
        if self._measure_at is None or now() < self._measure_at:
            return
        recent = self._monitor.recent()
        if not recent:
            return
        self._measure_at = now() + MEASURE_EVERY_SECONDS
        dead_before = _dead_among(self._bad)
        self._measure(recent.samples[-MEASURED_SAMPLES:])
        dead = _dead_among(self._bad)
        died = {name: fault for name, fault in dead.items() if name not in dead_before}
        if died:
            self._warn(
                f"Channels have died: {_listed(died)}. Until they are back, evidence is weak."
            )
        if dead.keys() != dead_before.keys():
            self._emit("quality", bad=dead)

    def _measure(self, samples: Samples) -> Quality:
        """Measure the quality of `samples` (samples, channels), and note the faults in it."""
        quality = quality_of(self._monitor.signal, samples)
        drowned = [name for name in self._decoded if _is_drowned_by_hum(quality, name)]
        self._bad = quality.bad
        self._is_drowned = len(drowned) > len(self._decoded) / 2
        return quality

    def _decoded_faults(self) -> Faults:
        return {name: fault for name, fault in self._bad.items() if name in self._decoded}

    def _dead_channels_trouble(self) -> str | None:
        """What to tell the operator if too many decoded channels are dead, or else None."""
        dead = _dead_among(self._decoded_faults())
        if len(dead) <= self._most_dead:
            return None
        return (
            f"Too many channels are dead: {_listed(dead)}. Check the electrodes and the reference."
        )

    def _noise_trouble(self) -> str:
        """The likeliest cause of the spoiled epochs, and what the operator should check."""
        faults = self._decoded_faults()
        if list(faults.values()).count("mains hum") > len(self._decoded) / 2:
            return (
                "Mains hum drowns the EEG. "
                "Check the ground and the reference, and move away from power cables."
            )
        if faults:
            return (
                f"The EEG gives no evidence, because of {_listed(faults)}. "
                "Check those electrodes and their leads."
            )
        if self._has_gaps:
            return (
                "The EEG gives no evidence, as samples keep getting lost. "
                "Check the connection and the battery."
            )
        return (
            "The EEG is far larger than at calibration. "
            "Check for movement, a loose cap, or a changed gain or unit."
        )


def _is_drowned_by_hum(quality: Quality, channel: str) -> bool:
    hum_uv = quality.hum_uv[channel] or 0
    rms_uv = quality.rms_uv[channel] or 0
    return hum_uv > max(DROWNING_HUM_UV, DROWNING_HUM_SHARE * rms_uv)


def _dead_among(faults: Faults) -> Faults:
    return {name: fault for name, fault in faults.items() if fault in DEAD}


def _listed(faults: Faults) -> str:
    return ", ".join(f"{name} ({fault})" for name, fault in faults.items())
