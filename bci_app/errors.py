"""The one error that the public API raises for bad input."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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


@contextmanager
def explaining_liblsl() -> Iterator[None]:
    """Turn pylsl's failure to load its library, in whichever module first imports it, into a BciError."""
    try:
        yield
    except RuntimeError as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        if not (
            frame.f_globals.get("__name__", "").startswith("pylsl")
            and frame.f_code.co_name == "<module>"
        ):
            raise
        raise BciError(
            "The LSL library, liblsl, is missing or cannot be loaded. pylsl comes without it on Linux for arm64, and "
            "where glibc is older than 2.35. Get it with `conda install -c conda-forge liblsl`, or from "
            "github.com/sccn/liblsl/releases, and set PYLSL_LIB to its file. On Windows, install the Microsoft "
            "Visual C++ Redistributable."
        ) from error


def public(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Mark a function of the API, whose callers need catch only BciError."""

    @wraps(function)
    def call(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        try:
            with explaining_liblsl():
                return function(*args, **kwargs)
        except BciError:
            raise
        except EXPECTED as error:
            raise BciError(explain(error)) from error

    return call
