"""Accuracy and bit rate against flashes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bci_app.config.parts import SpellerSettings
from bci_app.offline.statistics import bits_per_selection
from bci_app.speller.simulation.selections import SelectionSimulation

MARKERS = "osD^vP*Xph<"
DASHES = ("-", "--", "-.", ":")


def plot_selections(
    runs: Sequence[tuple[str, SpellerSettings, SelectionSimulation]], path: Path, title: str
) -> None:
    """Save a figure of `runs`, each of which comes with the name of its line and its settings.

    A run of fixed length is a curve. Runs that stop early are points with their intervals, and
    those with the same name are joined.
    """
    figure = Figure((10, 4), layout="constrained")
    accuracy, rate = figure.subplots(1, 2, sharex=True)
    for index, line in enumerate(dict.fromkeys(name for name, _, _ in runs)):
        label = line  # Only the first thing drawn for a line goes into the legend.
        own = [(settings, run) for name, settings, run in runs if name == line]
        for settings, run in own:
            if run.accuracy_by_flashes:
                _plot_curve(accuracy, rate, run, settings, index, label)
                label = ""
        stopped_early = [run for _, run in own if not run.accuracy_by_flashes]
        if stopped_early:
            _plot_points(accuracy, rate, stopped_early, index, label)
    for axes, name in ((accuracy, "accuracy (%)"), (rate, "bits a minute")):
        axes.set(xlabel="flashes a selection", ylabel=name)
        axes.grid(alpha=0.3)
    accuracy.legend(loc="lower right")
    figure.suptitle(title)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def _plot_curve(
    accuracy: Axes,
    rate: Axes,
    run: SelectionSimulation,
    settings: SpellerSettings,
    style: int,
    label: str,
) -> None:
    """Draw a run of fixed length, as it would have done after each number of flashes."""
    shares = run.accuracy_by_flashes or ()
    flashes = np.arange(1, len(shares) + 1)
    bits = np.array([bits_per_selection(share, run.items) for share in shares])
    seconds = flashes * settings.flash_seconds + settings.decision_seconds
    dashes = DASHES[style % len(DASHES)]
    accuracy.plot(flashes, 100 * np.array(shares), dashes, c=f"C{style}", label=label)
    rate.plot(flashes, 60 * bits / seconds, dashes, c=f"C{style}")


def _plot_points(
    accuracy: Axes, rate: Axes, runs: Sequence[SelectionSimulation], style: int, label: str
) -> None:
    """Draw runs that stop early as joined points, with error bars."""
    runs = sorted(runs, key=lambda run: run.flashes)
    flashes = [run.flashes for run in runs]
    percents = 100 * np.array([(run.accuracy, *run.accuracy_interval) for run in runs]).T
    rates = np.array([(run.bits_per_minute, *run.bits_per_minute_interval) for run in runs]).T
    marker = MARKERS[style % len(MARKERS)]
    for axes, values in ((accuracy, percents), (rate, rates)):
        errors = np.abs(values[1:] - values[0])
        axes.errorbar(flashes, values[0], errors, marker=marker, c=f"C{style}", label=label)
