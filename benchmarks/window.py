"""Which epoch window decodes best, by cross-validation within the training recordings."""

from statistics import fmean

from joblib import Parallel, delayed

import bci_app
from benchmarks.data import files, scratch, subjects
from benchmarks.tables import table

WINDOWS = [(0.2, 0.45), (0.1, 0.5), (0.0, 0.6), (0.0, 0.8), (0.0, 1.0)]


def run() -> str:
    aucs = []
    for window in WINDOWS:
        train = delayed(bci_app.train)
        fits = Parallel(-1)(
            train(files(s, "train"), scratch() / s.name, window=window) for s in subjects("p300")
        )
        aucs.append(f"{fmean(fit.auc for fit in fits):.3f}")
    return table(
        ["window (s)", *(f"{start:g} to {end:g}" for start, end in WINDOWS)], [["mean AUC", *aucs]]
    )
