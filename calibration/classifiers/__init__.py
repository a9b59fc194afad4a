"""The classifiers, by the names that `--classifier` takes."""

from calibration.classifiers.base import Classifier
from calibration.classifiers.ensemble import Ensemble
from calibration.classifiers.park import ParkClassifier
from calibration.classifiers.rda import PcaRda
from calibration.classifiers.svm import GaussianSvm

CLASSIFIERS: dict[str, type[Classifier]] = {
    "ensemble": Ensemble,
    "park": ParkClassifier,
    "svm": GaussianSvm,
    "pca-rda": PcaRda,
}
