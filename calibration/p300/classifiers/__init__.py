"""The classifiers, by the names that `--classifier` takes."""

from calibration.p300.classifiers.base import Classifier
from calibration.p300.classifiers.ensemble import Ensemble
from calibration.p300.classifiers.park import ParkClassifier
from calibration.p300.classifiers.rda import PcaRda
from calibration.p300.classifiers.svm import GaussianSvm

CLASSIFIERS: dict[str, type[Classifier]] = {
    "ensemble": Ensemble,
    "park": ParkClassifier,
    "svm": GaussianSvm,
    "pca-rda": PcaRda,
}
