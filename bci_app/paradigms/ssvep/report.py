"""The report of an SSVEP session."""

from collections import defaultdict

import numpy as np
from mne.time_frequency import psd_array_welch

from bci_app.offline.commands import control_result
from bci_app.reporting.models import auc_figure, separation
from bci_app.reporting.sections import Findings, Section, channels, figure_with, literal, percent
from bci_app.store.events import LogEvent
from bci_app.store.session import Session
from calibration.arrays import FloatArray
from calibration.ssvep.model import SsvepModel
from drivers.recording import Recording

DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
"""Line styles, so that curves can be told apart without colour."""
GOOD_ACCURACY = 0.7
"""The customary bar for usable control. A run must pass it for its verdict to be shown as good."""

MOST_TRIALS_IN_SPECTRA = 300
"""More trials would slow the report, and hardly change their mean."""
SPECTRUM_BAND_HZ = (5, 48)
"""The plotted band, which leaves out slow drifts and the mains."""
ZERO_PADDING = 4
"""Segments of a second are padded to this many times their length, for a point every 0.25 Hz."""
POWER_FLOOR = 1e-12
"""Added to the power, in µV²/Hz, so that a flat channel has a logarithm."""
NO_LIGHT_HZ = 0.0
"""Stands for the frequency of a trial in which no light was cued or decoded."""

VERDICT_MARKERS = {"right, or free": "o", "wrong": "x", "no command": "_"}
LEGEND_HEADROOM = 1.35
"""The time axis is this many times the trial limit, to leave room for the legend."""
REWARD_AXIS = (-53, 13)
"""A little wider than the rewards of a failure and a success, which are -50 and 10."""


def calibration_findings(session: Session, model: SsvepModel) -> Findings:
    """The content of the report of a calibration, which made `model`."""
    recording = session.recording()
    sections = [
        *_spectra_sections(session, recording),
        separation(model, "trials"),
        *channels(recording, model.spec.bad_channels),
    ]
    figures = {**auc_figure(model), "trials": str(len(recording.events))}
    return Findings(model.advice, model.usable, figures, sections)


def control_findings(session: Session) -> Findings:
    """The content of the report of a control run."""
    result = control_result(session)
    recording = session.recording()
    verdict = f"{len(result.commands)} commands were given in {result.trials} trials"
    verdict += "." if result.accuracy is None else f", and {percent(result.accuracy)} were right."
    figures = {
        "accuracy": percent(result.accuracy),
        "seconds to decide": f"{result.seconds_per_selection or 0:.1f}",
    }
    sections = [
        *_decision_time_sections(session),
        *_mapping_sections(session),
        *_spectra_sections(session, recording),
        *channels(recording),
    ]
    is_accurate = result.accuracy is None or result.accuracy > GOOD_ACCURACY
    return Findings(verdict, bool(result.commands) and is_accurate, figures, sections)


def _spectra_sections(session: Session, recording: Recording) -> list[Section]:
    """Plot each light's mean spectrum at Oz, or on the first channel if there is no Oz."""
    names = recording.signal.channels
    column = next((index for index, name in enumerate(names) if name.casefold() == "oz"), 0)
    powers_by_light = defaultdict(list)
    for trial, outcome in session.trials()[:MOST_TRIALS_IN_SPECTRA]:
        start, end = np.searchsorted(recording.times, [trial["time"], outcome["time"]])
        eeg = recording.samples[start:end, column]
        if len(eeg) >= round(recording.signal.rate_hz) and np.isfinite(eeg).all():
            power, axis_hz = _spectrum(eeg.astype(float), recording.signal.rate_hz)
            powers_by_light[_light_hz(session, trial, outcome)].append(power)
    if not powers_by_light:
        return []

    figure, (axes,) = figure_with(1)
    rest_last = sorted(powers_by_light, key=lambda hz: (hz == NO_LIGHT_HZ, hz))
    for index, hz in enumerate(rest_last):
        decibels = 10 * np.log10(np.mean(powers_by_light[hz], axis=0) + POWER_FLOOR)
        if hz == NO_LIGHT_HZ:
            axes.plot(axis_hz, decibels, c="gray", lw=1, label="rest")
        else:
            axes.plot(axis_hz, decibels, ls=DASHES[index % len(DASHES)], label=f"{hz:g} Hz")
    axes.set(xlabel="Hz", ylabel="dB of µV²/Hz", title=literal(names[column]))
    axes.legend(ncols=3)
    caption = "By the light that was cued or, with no cue, decoded."
    return [Section("Spectra", caption, figure=figure)]


def _light_hz(session: Session, trial: LogEvent, outcome: LogEvent) -> float:
    """The frequency of the light that a trial cued or, failing that, decoded."""
    if trial["frequency"]:
        return float(trial["frequency"])
    if outcome["light"] is None:
        return NO_LIGHT_HZ
    return float(session.settings.frequencies_hz[outcome["light"]])


def _spectrum(eeg: FloatArray, rate_hz: float) -> tuple[FloatArray, FloatArray]:
    """The power (frequencies,) in µV²/Hz of `eeg` (samples,), and those frequencies in Hz.

    It is estimated by Welch's method, from segments of a second that overlap by half.
    """
    segment_samples = round(rate_hz)
    lowest_hz, highest_hz = SPECTRUM_BAND_HZ
    power, axis_hz = psd_array_welch(
        eeg,
        rate_hz,
        fmin=lowest_hz,
        fmax=min(highest_hz, rate_hz / 2),
        n_fft=ZERO_PADDING * segment_samples,
        n_per_seg=segment_samples,
        n_overlap=segment_samples // 2,
        verbose="error",
    )
    return power, axis_hz


def _decision_time_sections(session: Session) -> list[Section]:
    """Plot how long each trial took, marked by how it ended."""
    trials = [
        (trial, outcome) for trial, outcome in session.trials() if trial["state"] != "baseline"
    ]
    if not trials:
        return []
    figure, (axes,) = figure_with(1, 2.6)
    for verdict, marker in VERDICT_MARKERS.items():
        numbers = []
        seconds = []
        for number, (trial, outcome) in enumerate(trials, 1):
            if _verdict(trial, outcome) == verdict:
                numbers.append(number)
                seconds.append(outcome["time"] - trial["time"])
        axes.plot(numbers, seconds, marker, label=verdict)
    top_seconds = session.settings.trial_limit_seconds * LEGEND_HEADROOM
    axes.set(xlabel="trial", ylabel="seconds", ylim=(0, top_seconds))
    axes.legend(ncols=3, loc="upper right")
    return [Section("Decision times", figure=figure)]


def _verdict(trial: LogEvent, outcome: LogEvent) -> str:
    """How a trial ended, as a key of `VERDICT_MARKERS`."""
    if not outcome["command"]:
        return "no command"
    if trial["target"] in (None, outcome["command"]):
        return "right, or free"
    return "wrong"


def _mapping_sections(session: Session) -> list[Section]:
    """Plot each light's rewards as they were learned, and list the command that it came to mean."""
    mappings = session.of_kind("mapping")
    if not mappings:
        return []
    settings = session.settings
    rewards = np.array([event["rewards"] for event in mappings])  # (outcomes, lights, commands)
    figure, panels = figure_with(rewards.shape[1], 2.8)
    for light, axes in enumerate(panels):
        for command, name in enumerate(settings.command_names):
            # Matplotlib's legend would drop a label that began with an underscore.
            label = " " + literal(name)
            axes.plot(rewards[:, light, command], ls=DASHES[command], label=label)
        title = f"{settings.frequencies_hz[light]:g} Hz"
        axes.set(title=title, xlabel="outcomes", ylim=REWARD_AXIS)
    panels[0].set_ylabel("expected reward")
    figure.legend(handles=panels[0].lines, loc="outside right center", title="command")
    learned = control_result(session).mapping or {}
    rows = [(light, command or "not known") for light, command in learned.items()]
    return [Section("The learned mapping", header=("light", "command"), rows=rows, figure=figure)]
