"""Accuracy and bit rate against flashes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bci_app.config.parts import SpellerSettings
from bci_app.offline.statistics import bits_per_selection
from bci_app.speller.simulation.selections import SelectionSimulation

MARKERS = "osD^vP*Xph<"
DASHES = ("-", "--", "-.", ":")


def plot_selections(
    runs: Sequence[tuple[str, SpellerSettings, SelectionSimulation]], path: Path, title: str
) -> None:
    """Each run comes with the name of its line, and its settings.

    A run of fixed length is a curve. Runs that stop early are points with their intervals, joined by name.
    """
    figure = Figure((10, 4), layout="constrained")
    accuracy, rate = figure.subplots(1, 2, sharex=True)
    for index, line in enumerate(dict.fromkeys(name for name, _, _ in runs)):
        colour, label = f"C{index}", line
        own = [(settings, run) for name, settings, run in runs if name == line]
        for settings, run in own:
            if run.accuracy_by_flashes:
                flashes = np.arange(1, len(run.accuracy_by_flashes) + 1)
                bits = np.array(
                    [bits_per_selection(share, run.items) for share in run.accuracy_by_flashes]
                )
                seconds = flashes * settings.flash_seconds + settings.decision_seconds
                accuracy.plot(
                    flashes,
                    100 * np.array(run.accuracy_by_flashes),
                    DASHES[index % 4],
                    c=colour,
                    label=label,
                )
                rate.plot(flashes, 60 * bits / seconds, DASHES[index % 4], c=colour)
                label = ""
        if points := sorted(
            (run for _, run in own if not run.accuracy_by_flashes), key=lambda run: run.flashes
        ):
            shares = 100 * np.array([(run.accuracy, *run.accuracy_interval) for run in points]).T
            rates = np.array(
                [(run.bits_per_minute, *run.bits_per_minute_interval) for run in points]
            ).T
            for axes, values in ((accuracy, shares), (rate, rates)):
                errors = np.abs(values[1:] - values[0])
                marker = MARKERS[index % len(MARKERS)]
                axes.errorbar(
                    [run.flashes for run in points],
                    values[0],
                    errors,
                    marker=marker,
                    c=colour,
                    label=label,
                )
    for axes, name in ((accuracy, "accuracy (%)"), (rate, "bits a minute")):
        axes.set(xlabel="flashes a selection", ylabel=name)
        axes.grid(alpha=0.3)
    accuracy.legend(loc="lower right")
    figure.suptitle(title)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
