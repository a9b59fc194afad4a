"""Cross-validation folds that never split a selection."""

import numpy as np

from calibration.arrays import BoolArray, IntArray

FOLDS = 5


def folds(labels: BoolArray, selections: IntArray) -> list[tuple[IntArray, IntArray]]:
    """Up to five (train, test) pairs of indices, each testing on a run of whole selections.

    Epochs of one selection overlap in time, so a fold that split them would test on EEG it has seen.
    A fold that would train on fewer than two of either class is left out.
    """
    numbers = np.unique(selections)
    tests = [np.isin(selections, part) for part in np.array_split(numbers, min(FOLDS, len(numbers)))]
    return [
        (np.flatnonzero(~test), np.flatnonzero(test))
        for test in tests
        if np.bincount(labels[~test], minlength=2).min() >= 2
    ]
