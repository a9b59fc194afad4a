"""The report of an SSVEP session."""

import numpy as np
from mne.time_frequency import psd_array_welch

from bci_app.offline.commands import control_result
from bci_app.reporting.models import auc_figure, separation
from bci_app.reporting.sections import Findings, Section, channels, figure_with, literal, percent
from bci_app.store.session import Session
from calibration.ssvep.model import SsvepModel
from drivers.recording import Recording

DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def calibration_findings(session: Session, model: SsvepModel) -> Findings:
    recording = session.recording()
    sections = [
        *_spectra(session, recording),
        separation(model, "trials"),
        *channels(recording, model.spec.bad_channels),
    ]
    return Findings(
        model.advice,
        model.usable,
        {**auc_figure(model), "trials": str(len(recording.events))},
        sections,
    )


def control_findings(session: Session) -> Findings:
    result, recording = control_result(session), session.recording()
    verdict = f"{len(result.commands)} commands were given in {result.trials} trials"
    verdict += "." if result.accuracy is None else f", and {percent(result.accuracy)} were right."
    figures = {
        "accuracy": percent(result.accuracy),
        "seconds to decide": f"{result.seconds_per_selection or 0:.1f}",
    }
    sections = [
        *_decision_times(session),
        *_mapping(session),
        *_spectra(session, recording),
        *channels(recording),
    ]
    return Findings(
        verdict,
        bool(result.commands) and (result.accuracy is None or result.accuracy > 0.7),
        figures,
        sections,
    )


def _spectra(session: Session, recording: Recording) -> list[Section]:
    signal, frequencies = recording.signal, session.settings.frequencies_hz
    column = next((i for i, name in enumerate(signal.channels) if name.casefold() == "oz"), 0)
    length, spectra = round(signal.rate_hz), dict[float, list[np.ndarray]]()
    for trial, outcome in session.trials()[:300]:
        hz = trial["frequency"] or (
            0.0 if outcome["light"] is None else frequencies[outcome["light"]]
        )
        eeg = recording.samples[
            slice(*np.searchsorted(recording.times, [trial["time"], outcome["time"]])), column
        ]
        if len(eeg) >= length and np.isfinite(eeg).all():
            options = {
                "n_fft": 4 * length,
                "n_per_seg": length,
                "n_overlap": length // 2,
                "verbose": "error",
            }
            power, axis = psd_array_welch(
                eeg.astype(float), signal.rate_hz, 5, min(48, signal.rate_hz / 2), **options
            )
            spectra.setdefault(hz, []).append(power)
    if not spectra:
        return []
    figure, (axes,) = figure_with(1)
    for index, hz in enumerate(sorted(spectra, key=lambda hz: hz or np.inf)):
        style = (
            {"ls": DASHES[index % 5], "label": f"{hz:g} Hz"}
            if hz
            else {"c": "gray", "lw": 1, "label": "rest"}
        )
        axes.plot(axis, 10 * np.log10(np.mean(spectra[hz], axis=0) + 1e-12), **style)
    axes.set(xlabel="Hz", ylabel="dB of µV²/Hz", title=literal(signal.channels[column]))
    axes.legend(ncols=3)
    return [
        Section("Spectra", "By the light that was cued or, with no cue, decoded.", figure=figure)
    ]


def _decision_times(session: Session) -> list[Section]:
    trials = [pair for pair in session.trials() if pair[0]["state"] != "baseline"]
    if not trials:
        return []
    figure, (axes,) = figure_with(1, 2.6)
    for label, marker in {"right, or free": "o", "wrong": "x", "no command": "_"}.items():
        points = [
            (number, outcome["time"] - trial["time"])
            for number, (trial, outcome) in enumerate(trials, 1)
            if label
            == (
                "no command"
                if not outcome["command"]
                else "right, or free"
                if trial["target"] in (None, outcome["command"])
                else "wrong"
            )
        ]
        axes.plot(*np.reshape(points, (-1, 2)).T, marker, label=label)
    axes.set(
        xlabel="trial", ylabel="seconds", ylim=(0, session.settings.trial_limit_seconds * 1.35)
    )
    axes.legend(ncols=3, loc="upper right")
    return [Section("Decision times", figure=figure)]


def _mapping(session: Session) -> list[Section]:
    if not (learned := session.of_kind("mapping")):
        return []
    settings, rewards = session.settings, np.array([event["rewards"] for event in learned])
    figure, panels = figure_with(rewards.shape[1], 2.8)
    for light, axes in enumerate(panels):
        for command, name in enumerate(settings.command_names):
            axes.plot(rewards[:, light, command], ls=DASHES[command], label=" " + literal(name))
        axes.set(title=f"{settings.frequencies_hz[light]:g} Hz", xlabel="outcomes", ylim=(-53, 13))
    panels[0].set_ylabel("expected reward")
    figure.legend(handles=panels[0].lines, loc="outside right center", title="command")
    rows = [
        (light, command or "not known")
        for light, command in (control_result(session).mapping or {}).items()
    ]
    return [Section("The learned mapping", header=("light", "command"), rows=rows, figure=figure)]
