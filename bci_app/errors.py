"""The one error that the public API raises for bad input."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from calibration.errors import ModelError
from drivers.errors import DriverError
from policies.errors import PolicyError

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


class BciError(Exception):
    """Something could not be done as asked. The message names the cause and the remedy."""


EXPECTED = (BciError, DriverError, ModelError, PolicyError, OSError)


def explain(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}." if error.filename else f"{error.strerror}."
    return str(error)


def public(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Mark a function of the API, whose callers need catch only BciError."""

    @wraps(function)
    def call(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        try:
            return function(*args, **kwargs)
        except BciError:
            raise
        except EXPECTED as error:
            raise BciError(explain(error)) from error

    return call
