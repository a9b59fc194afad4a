"""Running live work on a thread of its own, so that Ctrl-C is an orderly stop and a notebook's loop is no obstacle."""

import asyncio
import gc
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from bci_app.live.clock import RealTime, VirtualTime
from bci_app.live.controls import Controls

Result = TypeVar("Result")


def in_thread(
    work: Callable[[], Coroutine[Any, Any, Result]], fast: bool, controls: Controls
) -> Result:
    def run() -> Result:
        with asyncio.Runner(loop_factory=VirtualTime if fast else RealTime) as runner:
            return runner.run(work())

    # BLAS threads and a full garbage collection each cost more than a decision may take.
    with ThreadPoolExecutor(1, "session") as pool, threadpool_limits(1):
        gc.freeze()
        try:
            running = pool.submit(run)
            while not running.done():
                try:
                    wait([running], timeout=0.05)
                except KeyboardInterrupt:
                    controls.stop()
        except KeyboardInterrupt:  # It came between two waits.
            controls.stop()
            raise
        finally:
            gc.unfreeze()
    return running.result()
