"""Cross-validation folds that keep overlapping epochs on the same side of each split."""

import numpy as np
from scipy import ndimage

from calibration.arrays import BoolArray, IntArray

FOLDS = 5
OVERLAPPING_EPOCHS = 3
"""The number of epochs, on either side of one, that are taken to share its EEG."""
FEWEST_OF_A_CLASS = 2
"""A fold must train on this many targets, and as many non-targets."""


def training_folds(labels: BoolArray, selections: IntArray) -> list[tuple[IntArray, IntArray]]:
    """Return (train, test) pairs of indices for cross-validating a calibration of any length.

    These are the `folds` by selection, unless there are only two to four selections, which would
    leave too little to train on. The epochs are then cut into five equal stretches, with a margin
    between training and test.
    """
    if 1 < len(np.unique(selections)) < FOLDS:
        return folds(labels, equal_stretches(len(labels)), margin=OVERLAPPING_EPOCHS)
    return folds(labels, selections)


def equal_stretches(count: int) -> IntArray:
    """Return group numbers (count,) that cut consecutive epochs into one stretch for each fold."""
    return np.arange(count) * FOLDS // count


def folds(
    labels: BoolArray, selections: IntArray, margin: int = 0
) -> list[tuple[IntArray, IntArray]]:
    """Return up to five (train, test) pairs of indices, each testing on a run of whole selections.

    Epochs of one selection overlap in time, so a fold that split them would test on EEG that it
    has seen. The `margin` epochs on either side of a test are not trained on. A fold that would
    train on too few of either class is left out.
    """
    numbers = np.unique(selections)
    splits = []
    for tested_numbers in np.array_split(numbers, min(FOLDS, len(numbers))):
        test = np.isin(selections, tested_numbers)
        withheld = ndimage.binary_dilation(test, iterations=margin) if margin else test
        train = ~withheld
        if np.bincount(labels[train], minlength=2).min() >= FEWEST_OF_A_CLASS:
            splits.append((np.flatnonzero(train), np.flatnonzero(test)))
    return splits
