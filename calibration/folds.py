"""Cross-validation folds that keep overlapping epochs on one side."""

import numpy as np
from scipy import ndimage

from calibration.arrays import BoolArray, IntArray

FOLDS = 5
OVERLAPPING_EPOCHS = 3


def training_folds(labels: BoolArray, selections: IntArray) -> list[tuple[IntArray, IntArray]]:
    """`folds`, unless there are only two to four selections: those would leave too little to train on.

    They are then cut into five stretches, with a margin between training and test.
    """
    if not 1 < len(np.unique(selections)) < FOLDS:
        return folds(labels, selections)
    return folds(labels, np.arange(len(labels)) * FOLDS // len(labels), OVERLAPPING_EPOCHS)


def folds(
    labels: BoolArray, selections: IntArray, margin: int = 0
) -> list[tuple[IntArray, IntArray]]:
    """Up to five (train, test) pairs of indices, each testing on a run of whole selections.

    Epochs of one selection overlap in time, so a fold that split them would test on EEG it has seen.
    The `margin` epochs on either side of a test are not trained on.
    A fold that would train on fewer than two of either class is left out.
    """
    numbers = np.unique(selections)
    tests = [
        np.isin(selections, part) for part in np.array_split(numbers, min(FOLDS, len(numbers)))
    ]
    trains = [
        ~ndimage.binary_dilation(test, iterations=margin) if margin else ~test for test in tests
    ]
    return [
        (np.flatnonzero(train), np.flatnonzero(test))
        for train, test in zip(trains, tests, strict=True)
        if np.bincount(labels[train], minlength=2).min() >= 2
    ]
