"""Spreading trials over the cores, with results that do not depend on how many there are."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from joblib import Parallel, delayed

from bci_app.progress import Progress

Work = TypeVar("Work")
Result = TypeVar("Result")

MOST_SERIAL_BLOCKS = 4
"""Starting the workers takes a second or two, which this few blocks do not repay."""


def in_blocks(
    run: Callable[[Sequence[Work], np.random.Generator], list[Result]],
    work: Sequence[Work],
    size: int,
    seed: int | None,
    progress: Progress,
) -> list[Result]:
    """Call `run` on each block of `size` pieces of work, with its own generator; join results."""
    blocks = [work[start : start + size] for start in range(0, len(work), size)]
    rngs = np.random.default_rng(seed).spawn(len(blocks))
    every_core = -1
    pool = Parallel(every_core if len(blocks) > MOST_SERIAL_BLOCKS else 1, return_as="generator")
    calls = (delayed(run)(block, rng) for block, rng in zip(blocks, rngs, strict=True))
    results: list[Result] = []
    progress("Simulating", 0.0)
    for done, block_results in enumerate(pool(calls), start=1):
        results += block_results
        progress("Simulating", done / len(blocks))
    return results
