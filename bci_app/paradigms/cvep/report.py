"""The report of a c-VEP session."""

import numpy as np

from bci_app.paradigms.cvep.simulate import expected_speed
from bci_app.reporting.models import auc_figure, separation
from bci_app.reporting.sections import Findings, Section, channels, figure_with, literal
from bci_app.speller.results.report import typing_findings
from bci_app.store.session import Session
from calibration.arrays import FloatArray
from calibration.cvep.model import CvepModel
from calibration.cvep.regressors import HOLD, LAGS, POINTS, RATE_HZ, RISE, lagged

PLOTTED_CHANNELS = 2
"""How many channels get a plot of their own, side by side."""
EVENT_KINDS = 3
"""A response is fitted to each of a flash's rise, its hold, and the onset of the flicker."""
RIDGE_PENALTY = 5
"""Keeps the regression solvable, since regressors at neighbouring lags are nearly alike."""


def findings(session: Session, model: CvepModel | None, speed: float | None) -> Findings:
    """The content of a calibration's report or, with no `model`, of a typing session's."""
    if model is None:
        return typing_findings(session)
    if speed is None:
        speed = expected_speed(model, session.settings, session.layout)
    figures = {
        **auc_figure(model),
        "expected characters a minute": f"{speed:.1f}",
        "bits a second": f"{model.bits_per_second:.0f}",
    }
    sections = [
        *_response_sections(model),
        separation(model, "seconds of flicker"),
        *channels(session.recording(), model.spec.bad_channels),
    ]
    return Findings(model.advice, model.usable, figures, sections)


def _response_sections(model: CvepModel) -> list[Section]:
    """Plot the responses to a short and a long flash, if the model kept its training epochs."""
    if model.memory is None:
        return []
    windows = model.memory.epochs[..., POINTS:] * model.artefacts.scale
    eeg = windows.swapaxes(1, 2).reshape(-1, windows.shape[1])
    responses = _fit_responses(model.memory.drives.astype(float), eeg)

    # A long flash is a rise, and one bit later a hold.
    points_per_bit = round(RATE_HZ / model.bits_per_second)
    delayed_hold = np.pad(responses[HOLD], ((points_per_bit, 0), (0, 0)))[:LAGS]
    short = responses[RISE]
    long = responses[RISE] + delayed_hold

    clearest = np.argsort(-short.std(axis=0) / eeg.std(axis=0))[:PLOTTED_CHANNELS]
    milliseconds = 1000 * np.arange(LAGS) / RATE_HZ
    figure, panels = figure_with(len(clearest))
    for axes, channel in zip(panels, clearest, strict=True):
        axes.plot(milliseconds, short[:, channel], label="short flash")
        axes.plot(milliseconds, long[:, channel], "--", label="long flash")
        title = literal(model.spec.channels[channel])
        axes.set(xlabel="ms from the flash", ylabel="µV", title=title)
    panels[0].legend()
    caption = "To one flash of the key that is looked at, on the clearest channels."
    return [Section("Responses", caption, figure=figure)]


def _fit_responses(regressors: FloatArray, eeg: FloatArray) -> FloatArray:
    """Each channel's response (event kinds, LAGS, channels) in µV, by ridge regression.

    `regressors` is (windows, event kinds, points), and `eeg` is (windows * POINTS, channels) in µV.
    The model's own responses cannot be plotted, since they are of whitened sources.
    """
    design = lagged(regressors).reshape(-1, EVENT_KINDS * LAGS)
    penalised = design.T @ design + RIDGE_PENALTY * np.eye(EVENT_KINDS * LAGS)
    weights = np.asarray(np.linalg.solve(penalised, design.T @ eeg), dtype=float)
    return weights.reshape(EVENT_KINDS, LAGS, -1)
