"""Flashes for one choice among 36, at the default settings, in simulation on each subject's
recorded test responses.
"""

from statistics import fmean

import bci_app
from benchmarks.data import files, subjects, trained
from benchmarks.tables import table

TRIALS = 500


def _row(policy: str) -> list[str]:
    runs = [
        bci_app.simulate(
            model=trained(subject), responses=files(subject, "test"), trials=TRIALS, policy=policy
        )
        for subject in subjects("p300")
    ]
    flashes = [run.flashes for run in runs]
    accuracies = [run.accuracy for run in runs]
    return [
        f"`{policy}`",
        f"**{fmean(flashes):.1f}** ({min(flashes):.1f} to {max(flashes):.1f})",
        f"{fmean(accuracies):.1%} ({min(accuracies):.1%} to {max(accuracies):.1%})",
    ]


def run() -> str:
    return table(["policy", "flashes", "accuracy"], map(_row, ("groups", "row-column")))
