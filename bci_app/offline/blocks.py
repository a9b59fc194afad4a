"""Spreading trials over the cores, with results that do not depend on how many there are."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from joblib import Parallel, delayed

from bci_app.progress import Progress

Work = TypeVar("Work")
Result = TypeVar("Result")


def in_blocks(
    run: Callable[[Sequence[Work], np.random.Generator], list[Result]],
    work: Sequence[Work],
    size: int,
    seed: int | None,
    progress: Progress,
) -> list[Result]:
    """Each block of `size` pieces of work gets a generator of its own."""
    blocks = [work[start : start + size] for start in range(0, len(work), size)]
    rngs = np.random.default_rng(seed).spawn(len(blocks))
    # Starting the workers takes a second or two, which a few blocks do not repay.
    pool = Parallel(-1 if len(blocks) > 4 else 1, return_as="generator")
    results: list[Result] = []
    progress("Simulating", 0.0)
    for done, block in enumerate(
        pool(delayed(run)(*pair) for pair in zip(blocks, rngs, strict=True)), 1
    ):
        results += block
        progress("Simulating", done / len(blocks))
    return results
