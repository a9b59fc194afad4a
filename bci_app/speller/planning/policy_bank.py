"""Solved POMDP policies, kept so that a subject's is solved once, at calibration."""

import hashlib
import logging
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from bci_app.errors import BciError
from bci_app.store.cache import cache_folder, read_arrays
from calibration.arrays import FloatArray
from calibration.storage.array_file import write_arrays
from policies.flashing.pomdp import FlashProblem
from policies.solver import Solution

log = logging.getLogger(__name__)

PREFIX = "policy-1"
"""The start of a stored policy's file name. The number is the format version."""


class PolicyBank:
    """Finds a POMDP's solution in the `session` folder or the cache, and else solves it.

    With `fresh`, it neither reads nor writes the cache.
    """

    def __init__(self, session: Path | None = None, *, fresh: bool = False) -> None:
        self._cache = None if fresh else cache_folder() / "policies"
        self._folders = [folder for folder in (session, self._cache) if folder]
        self._used: dict[str, tuple[Solution, FloatArray]] = {}
        self.solve_seconds = 0.0

    def solution(
        self, problem: FlashProblem, chances: FloatArray, limit_seconds: float
    ) -> Solution:
        """Return the solution for `problem` with the observation model `chances` (2, bins)."""
        family = f"{PREFIX}_{problem.items}_{problem.in_flight}_{problem.gap}_{problem.penalty:.4g}"
        name = f"{family}_{hashlib.sha256(chances.round(6).tobytes()).hexdigest()[:16]}.npz"
        if name not in self._used:
            stored = next(filter(None, (_read(folder / name) for folder in self._folders)), None)
            try:
                self._used[name] = stored or self._solve(problem, chances, name, limit_seconds)
            except TimeoutError:
                self._used[name] = self._nearest(family, chances, limit_seconds)
        return self._used[name][0]

    def save_used(self, folder: Path) -> None:
        """Store the policies used with a session, so that it replays whatever the cache holds."""
        for name, (solution, chances) in self._used.items():
            write_arrays(folder / name, chances=chances, **vars(solution))

    def _solve(
        self, problem: FlashProblem, chances: FloatArray, name: str, seconds: float
    ) -> tuple[Solution, FloatArray]:
        start = time.perf_counter()
        # The products are small, and threads that wait for a busy core stall.
        with threadpool_limits(1):
            solution = problem.solve(chances, seconds)
        self.solve_seconds += time.perf_counter() - start
        if self._cache:
            with suppress(OSError):  # A cache that cannot be written only costs time.
                write_arrays(self._cache / name, chances=chances, **vars(solution))
        return solution, chances

    def _nearest(
        self, family: str, chances: FloatArray, limit_seconds: float
    ) -> tuple[Solution, FloatArray]:
        """Find the stored policy whose `chances` are nearest by KL divergence, as in the paper."""
        paths = [
            path for folder in self._folders for path in sorted(folder.glob(f"{family}_*.npz"))
        ]
        found = [stored for stored in map(_read, paths) if stored]
        if not found:
            raise BciError(
                f"The POMDP was not solved within {limit_seconds:g} s, "
                "and no like policy is cached. Raise --solver-limit, or use --policy groups."
            )
        divergences = [
            float((chances * np.log(chances / theirs)).sum(axis=1).mean()) for _, theirs in found
        ]
        log.warning(
            "The solver ran out of time. Using the nearest cached policy (KL %.3f).",
            min(divergences),
        )
        return found[int(np.argmin(divergences))]


def _read(path: Path) -> tuple[Solution, FloatArray] | None:
    """Read a solution and the chances that it was solved for. None if the file is unusable."""
    arrays = read_arrays(path)
    if arrays is None or set(arrays) != {"alphas", "actions", "chances"}:
        return None
    return Solution(arrays["alphas"], arrays["actions"]), arrays["chances"]
