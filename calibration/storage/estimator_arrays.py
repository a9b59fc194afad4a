"""A fitted estimator as JSON and arrays, which is how a model file holds it without pickling."""

from collections.abc import Mapping
from typing import Any

FITTED_PREFIX = "classifier."
"""In a model file, the start of the name of each array that the estimator has learned."""

Contents = dict[str, Any]
"""Part of a model file: the entries of its JSON description, or its arrays by name."""


def name_in(registry: Mapping[str, type], part: object) -> str:
    """Return the name under which `registry` lists the exact class of `part`."""
    return next(name for name, kind in registry.items() if type(part) is kind)


def attributes_of(part: object, prefix: str) -> Contents:
    """Return the attributes of `part` as arrays for a model file, with `prefix` on each name."""
    return {prefix + name: value for name, value in vars(part).items()}


def store_estimator(estimator: Any, registry: Mapping[str, type]) -> tuple[Contents, Contents]:
    """Return an estimator's description (its name and parameters) and the arrays it has learned.

    As in scikit-learn, what `fit` learns is the attributes that end in an underscore.
    """
    description = {
        "classifier": name_in(registry, estimator),
        "classifier_parameters": estimator.get_params(),
    }
    attributes = attributes_of(estimator, FITTED_PREFIX)
    learned = {name: value for name, value in attributes.items() if name.endswith("_")}
    return description, learned


def restore_estimator(description: Contents, arrays: Contents, registry: Mapping[str, type]) -> Any:
    """Rebuild the fitted estimator that `store_estimator` described."""
    kind = registry[description["classifier"]]
    estimator = kind(**description["classifier_parameters"])
    for name, value in arrays.items():
        # A file must not be able to set Python's own attributes, such as `__class__`.
        is_learned = name.endswith("_") and not name.endswith("__")
        if name.startswith(FITTED_PREFIX) and is_learned:
            setattr(estimator, name.removeprefix(FITTED_PREFIX), value)
    return estimator
