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

PLOTTED_CHANNELS = 2
"""How many channels get a plot of their own. With the scalp map, they fill the page's width."""
FEWEST_CHANNELS_TO_MAP = 4
"""Between fewer places than this, a scalp map would be nearly all interpolation."""


def findings(session: Session, model: P300Model | None, speed: float | None) -> Findings:
    """The content of a calibration's report or, with no `model`, of a typing session's."""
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
    preprocessing = model.spec.preprocessing
    examples = examples_in([recording], preprocessing).without_bad_channels()
    target = examples.epochs[examples.labels].mean(axis=0)
    nontarget = examples.epochs[~examples.labels].mean(axis=0)
    sections = [
        _responses_section(target, nontarget, examples.spec.channels, preprocessing.offsets),
        separation(model, "flashes"),
        *channels(recording, model.spec.bad_channels),
    ]
    return Findings(model.advice, model.usable, figures, sections)


def _responses_section(
    target: FloatArray, nontarget: FloatArray, names: tuple[str, ...], offsets_seconds: FloatArray
) -> Section:
    """Plot the two mean epochs (channels, points), in µV, and map their peak difference."""
    milliseconds = 1000 * offsets_seconds
    difference = target - nontarget
    strongest = np.argsort(-np.abs(difference).max(axis=1))[:PLOTTED_CHANNELS]
    montage = template()
    montage_names = {name.casefold(): name for name in montage.ch_names}
    placed = [index for index, name in enumerate(names) if name.casefold() in montage_names]
    has_map = len(placed) >= FEWEST_CHANNELS_TO_MAP

    figure, panels = figure_with(len(strongest) + 1 if has_map else len(strongest))
    for axes, channel in zip(panels, strongest, strict=False):
        axes.plot(milliseconds, target[channel], label="target")
        axes.plot(milliseconds, nontarget[channel], "--", c="gray", label="non-target")
        axes.set(xlabel="ms from the flash", ylabel="µV", title=literal(names[channel]))
    panels[0].legend()
    if has_map:
        placed_names = [montage_names[names[index].casefold()] for index in placed]
        # MNE demands a rate, which a map does not use.
        info = mne.create_info(placed_names, sfreq=100, ch_types="eeg").set_montage(montage)
        peak = int(np.abs(difference).mean(axis=0).argmax())
        has_map = _draw_scalp_map(panels[-1], difference[placed, peak], info, milliseconds[peak])

    caption = "The mean filtered response, on the channels where the two differ most."
    if not has_map:
        caption += " There is no scalp map, as the channels' places are not known."
    return Section("Responses", caption, figure=figure)


def _draw_scalp_map(axes: Any, microvolts: FloatArray, info: Any, milliseconds: float) -> bool:
    """Draw `microvolts` (channels,) on a head. Hide the axes and return False if MNE cannot."""
    limit = abs(microvolts).max()
    try:
        image, _ = mne.viz.plot_topomap(
            microvolts, info, axes=axes, show=False, cmap="RdBu_r", vlim=(-limit, limit)
        )
    except ValueError:  # Two names, such as T3 and T7, for one place.
        axes.set_visible(False)
        return False
    axes.figure.colorbar(image, label="µV", shrink=0.8)
    axes.set_title(f"Difference at {milliseconds:.0f} ms")
    return True
