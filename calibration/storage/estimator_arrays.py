"""A fitted estimator as JSON and arrays, which is how a model file holds it without pickling."""

from collections.abc import Mapping
from typing import Any

_FITTED = "classifier."

Contents = dict[str, Any]
"""Part of a model file: the entries of its JSON description, or its arrays by name."""


def name_in(registry: Mapping[str, type], part: object) -> str:
    return next(name for name, kind in registry.items() if type(part) is kind)


def store_estimator(estimator: Any, registry: Mapping[str, type]) -> tuple[Contents, Contents]:
    """Its name and parameters, and what `fit` has learned: the attributes that end in an underscore."""
    description = {
        "classifier": name_in(registry, estimator),
        "classifier_parameters": estimator.get_params(),
    }
    return description, {
        _FITTED + name: value for name, value in vars(estimator).items() if name.endswith("_")
    }


def restore_estimator(description: Contents, arrays: Contents, registry: Mapping[str, type]) -> Any:
    estimator = registry[description["classifier"]](**description["classifier_parameters"])
    for name, value in arrays.items():
        if name.startswith(_FITTED) and name.endswith("_") and not name.endswith("__"):
            setattr(estimator, name.removeprefix(_FITTED), value)
    return estimator
