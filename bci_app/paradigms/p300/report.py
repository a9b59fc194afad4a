"""The report of a P300 session."""

from typing import Any

import mne
import numpy as np

from bci_app.paradigms.p300.simulate import expected_speed
from bci_app.paradigms.p300.train import examples_in
from bci_app.reporting.models import auc_figure, separation
from bci_app.reporting.scalp import template
from bci_app.reporting.sections import Findings, Section, channels, figure_with, literal
from bci_app.speller.planning.plugins import without_plugin
from bci_app.speller.results.report import typing_findings
from bci_app.store.session import Session
from calibration.arrays import FloatArray
from calibration.p300.model import P300Model


def findings(session: Session, model: P300Model | None, speed: float | None) -> Findings:
    if model is None:
        return typing_findings(session)
    recording = session.recording()
    if speed is None:
        speed = expected_speed(model, without_plugin(session.settings), session.layout)
    figures = {
        **auc_figure(model),
        "expected characters a minute": f"{speed:.1f}",
        "flashes": str(len(recording.events)),
    }
    examples = examples_in([recording], model.spec.preprocessing).without_bad_channels()
    means = [examples.epochs[examples.labels == label].mean(axis=0) for label in (True, False)]
    responses = _responses(
        means[0], means[1], examples.spec.channels, model.spec.preprocessing.offsets
    )
    sections = [
        responses,
        separation(model, "flashes"),
        *channels(recording, model.spec.bad_channels),
    ]
    return Findings(model.advice, model.usable, figures, sections)


def _responses(
    target: FloatArray, other: FloatArray, names: tuple[str, ...], offsets: FloatArray
) -> Section:
    difference = target - other
    peak = int(np.abs(difference).mean(axis=0).argmax())
    strongest = np.argsort(-np.abs(difference).max(axis=1))[:2]
    montage = template()
    known = {name.casefold(): name for name in montage.ch_names}
    placed = [index for index, name in enumerate(names) if name.casefold() in known]
    mapped = len(placed) >= 4
    figure, panels = figure_with(len(strongest) + mapped)
    for axes, channel in zip(panels, strongest, strict=False):
        axes.plot(1000 * offsets, target[channel], label="target")
        axes.plot(1000 * offsets, other[channel], "--", c="gray", label="non-target")
        axes.set(xlabel="ms from the flash", ylabel="µV", title=literal(names[channel]))
    panels[0].legend()
    if mapped:
        info = mne.create_info(
            [known[names[index].casefold()] for index in placed], 100, "eeg"
        ).set_montage(montage)
        mapped = _scalp(panels[-1], difference[placed, peak], info, 1000 * offsets[peak])
    words = "The mean filtered response, on the channels where the two differ most."
    return Section(
        "Responses",
        words
        if mapped
        else words + " There is no scalp map, as the channels' places are not known.",
        figure=figure,
    )


def _scalp(axes: Any, microvolts: FloatArray, info: Any, milliseconds: float) -> bool:
    try:
        image, _ = mne.viz.plot_topomap(
            microvolts,
            info,
            axes=axes,
            show=False,
            cmap="RdBu_r",
            vlim=(-abs(microvolts).max(), abs(microvolts).max()),
        )
    except ValueError:  # Two names, such as T3 and T7, for one place.
        axes.set_visible(False)
        return False
    axes.figure.colorbar(image, label="µV", shrink=0.8)
    axes.set_title(f"Difference at {milliseconds:.0f} ms")
    return True
