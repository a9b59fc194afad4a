"""The classifier of Park, Kim and Jo (2010): spatial projection, then L2 logistic regression."""

from typing import Self

import numpy as np
from liblinear import liblinearutil as liblinear
from scipy import linalg, sparse
from sklearn.metrics import roc_auc_score

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.folds import FOLDS, folds
from calibration.p300.classifiers.base import Classifier

COSTS = (0.01, 0.001, 0.1)
"""The values of LIBLINEAR's C to try. The first is used where there is too little data to compare."""


def spatial_projection(epochs: FloatArray, labels: BoolArray) -> FloatArray:
    """Spatial filters (filters, channels), in falling order of their Fisher criterion.

    They solve S_b f = d S_w f, for the channels' scatter between and within the two classes.
    Each is scaled to leave noise of unit variance.
    """
    means = np.stack([epochs[~labels].mean(axis=0), epochs[labels].mean(axis=0)])
    difference = means[1] - means[0]
    noise = np.hstack(list(epochs - means[labels.astype(int)]))
    within = noise @ noise.T / noise.shape[1]
    # A flat channel or an average reference would make the scatter singular.
    within += np.eye(len(within)) * (1e-6 * np.trace(within) / len(within) + 1e-12)
    filters: FloatArray = linalg.eigh(difference @ difference.T, within)[1].T[::-1]
    return filters


def logistic_regressions(
    features: FloatArray, labels: BoolArray, costs: tuple[float, ...]
) -> FloatArray:
    """Weights (costs, features + 1), bias last, of L2 logistic regressions with balanced classes.

    Balance makes the output a posterior at even odds, which the symmetric Beta score model assumes.
    """
    problem = liblinear.problem(np.where(labels, 1.0, -1.0), sparse.csr_matrix(features))
    balance = f"-w1 {0.5 / labels.mean()} -w-1 {0.5 / (1 - labels.mean())}"
    weights = np.zeros((len(costs), features.shape[1] + 1))
    for row, cost in zip(weights, costs, strict=True):
        fitted = liblinear.train(problem, f"-s 0 -B 1 -R -q -c {cost} {balance}")
        row[:-1], row[-1] = fitted.get_decfun(fitted.get_labels().index(1))
    return weights


def _project(filters: FloatArray, epochs: FloatArray) -> FloatArray:
    return (filters @ epochs).reshape(len(epochs), -1)


class ParkClassifier(Classifier):
    """Cross-validation chooses the number of spatial filters and the regularisation. Scores are log-odds."""

    def __init__(self, max_filters: int = 5) -> None:
        self.max_filters = max_filters

    def fit(self, epochs: FloatArray, labels: BoolArray, groups: IntArray | None = None) -> Self:
        if groups is None:
            groups = np.arange(len(labels)) * FOLDS // len(labels)
        count, cost = self._choose(epochs, labels, groups)
        self.filters_ = np.ascontiguousarray(spatial_projection(epochs, labels)[:count])
        (self.weights_,) = logistic_regressions(_project(self.filters_, epochs), labels, (cost,))
        return self

    def decision_function(self, epochs: FloatArray) -> FloatArray:
        scores: FloatArray = (
            _project(self.filters_, epochs) @ self.weights_[:-1] + self.weights_[-1]
        )
        return scores

    def _choose(self, epochs: FloatArray, labels: BoolArray, groups: IntArray) -> tuple[int, float]:
        most = min(self.max_filters, epochs.shape[1])
        aucs = np.zeros((most, len(COSTS)))
        for train, test in folds(labels, groups):
            if len(np.unique(labels[test])) < 2:
                continue
            filters = spatial_projection(epochs[train], labels[train])
            for count in range(1, most + 1):
                weights = logistic_regressions(
                    _project(filters[:count], epochs[train]), labels[train], COSTS
                )
                scores = weights[:, :-1] @ _project(filters[:count], epochs[test]).T
                aucs[count - 1] += [roc_auc_score(labels[test], row) for row in scores]
        count_index, cost_index = np.unravel_index(aucs.argmax(), aucs.shape)
        return int(count_index) + 1, COSTS[cost_index]
