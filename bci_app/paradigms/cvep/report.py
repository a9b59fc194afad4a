"""The report of a c-VEP session."""

import numpy as np

from bci_app.paradigms.cvep.simulate import expected_speed
from bci_app.reporting.models import auc_figure, separation
from bci_app.reporting.sections import Findings, Section, channels, figure_with, literal
from bci_app.speller.results.report import typing_findings
from bci_app.store.session import Session
from calibration.cvep.model import CvepModel
from calibration.cvep.regressors import HOLD, LAGS, POINTS, RATE_HZ, RISE, lagged


def findings(session: Session, model: CvepModel | None, speed: float | None) -> Findings:
    if model is None:
        return typing_findings(session)
    speed = expected_speed(model, session.settings, session.layout) if speed is None else speed
    figures = {
        **auc_figure(model),
        "expected characters a minute": f"{speed:.1f}",
        "bits a second": f"{model.bits_per_second:.0f}",
    }
    sections = [*_responses(model), separation(model, "seconds of flicker")]
    return Findings(
        model.advice,
        model.usable,
        figures,
        sections + channels(session.recording(), model.spec.bad_channels),
    )


def _responses(model: CvepModel) -> list[Section]:
    """By plain regression, since the model's own are those of whitened sources."""
    if model.memory is None:
        return []
    design = lagged(model.memory.drives.astype(float)).reshape(-1, 3 * LAGS)
    eeg = (
        (model.memory.epochs[..., POINTS:] * model.artefacts.scale)
        .swapaxes(1, 2)
        .reshape(len(design), -1)
    )
    responses = np.linalg.solve(design.T @ design + 5 * np.eye(3 * LAGS), design.T @ eeg).reshape(
        3, LAGS, -1
    )
    later = round(RATE_HZ / model.bits_per_second)
    short, long = (
        responses[RISE],
        responses[RISE] + np.pad(responses[HOLD], ((later, 0), (0, 0)))[:LAGS],
    )
    clearest = np.argsort(-short.std(axis=0) / eeg.std(axis=0))[:2]
    figure, panels = figure_with(len(clearest))
    for axes, channel in zip(panels, clearest, strict=True):
        axes.plot(1000 * np.arange(LAGS) / RATE_HZ, short[:, channel], label="short flash")
        axes.plot(1000 * np.arange(LAGS) / RATE_HZ, long[:, channel], "--", label="long flash")
        axes.set(
            xlabel="ms from the flash", ylabel="µV", title=literal(model.spec.channels[channel])
        )
    panels[0].legend()
    return [
        Section(
            "Responses",
            "To one flash of the key that is looked at, on the clearest channels.",
            figure=figure,
        )
    ]
