"""The classifier of Zhang, Guan and Wang: a support vector machine with a Gaussian kernel."""

from typing import Self

from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from calibration.arrays import BoolArray, FloatArray, IntArray
from calibration.p300.classifiers.base import Classifier, flat
from calibration.preprocessing.artefacts import robust_scale


class GaussianSvm(Classifier):
    """An SVM on scaled, flat epochs, with balanced classes. The paper gives no parameters.

    `cost` is the SVM's C. `width` is the kernel's variance, in units of the number of features.
    """

    def __init__(self, cost: float = 1.0, width: float = 2.0) -> None:
        self.cost = cost
        self.width = width

    def fit(self, epochs: FloatArray, labels: BoolArray, groups: IntArray | None = None) -> Self:
        self.scale_ = robust_scale(epochs)
        machine = SVC(C=self.cost, gamma=self._gamma(epochs), class_weight="balanced")
        machine.fit(flat(epochs / self.scale_), labels)
        self.vectors_ = machine.support_vectors_
        self.weights_ = machine.dual_coef_[0]
        self.bias_ = machine.intercept_
        return self

    def decision_function(self, epochs: FloatArray) -> FloatArray:
        """Return the signed margin (epochs,): the paper's equation 1."""
        kernel = rbf_kernel(flat(epochs / self.scale_), self.vectors_, gamma=self._gamma(epochs))
        scores: FloatArray = kernel @ self.weights_ + self.bias_
        return scores

    def _gamma(self, epochs: FloatArray) -> float:
        """Return the kernel's width as scikit-learn takes it: 1 / (2 * variance)."""
        features = int(epochs[0].size)
        return 1 / (2 * self.width * features)
