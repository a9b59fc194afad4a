"""Starting a run's processes, and ending them whatever happens."""

import asyncio
import gc
import logging
import os
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Literal

from threadpoolctl import threadpool_limits

from bci_app.errors import EXPECTED, BciError, explain
from bci_app.live.clock import RealTime, VirtualTime
from bci_app.live.controls import Controls
from bci_app.live.display_link import DisplayLink, DisplayProcess, VirtualDisplay
from bci_app.live.feeds import Feed
from bci_app.live.job import Job
from bci_app.live.loop import Loop, Rig
from bci_app.live.planner_link import InlinePlanner, PlannerLink, PlannerProcess
from bci_app.live.spelling import Spelling
from bci_app.settings import Settings
from bci_app.speller import Speller
from bci_app.store.session import SessionWriter
from stimuli.messages import Setup
from stimuli.speech import Voice

log = logging.getLogger(__name__)


def display_kind(settings: Settings) -> Literal["window", "terminal", "none"]:
    if settings.fast:
        return "none"
    has_screen = sys.platform != "linux" or bool(os.environ.get("DISPLAY"))
    if settings.display == "window" and not has_screen:
        raise BciError("There is no screen for a window, as DISPLAY is not set. Use --display terminal.")
    return settings.display or ("window" if has_screen else "terminal")


def launch(job: Job, feed: Feed, controls: Controls) -> Path:
    """Run a job to its end, and return its session's folder.

    The loop gets a thread of its own, so that Ctrl-C is an orderly stop and a notebook's loop is no obstacle.
    """
    # BLAS threads and a full garbage collection each cost more than a decision may take.
    with ThreadPoolExecutor(1, "session") as pool, threadpool_limits(1):
        gc.freeze()
        running = pool.submit(_in_thread, job, feed, controls)
        while not running.done():
            try:
                wait([running], timeout=0.05)
            except KeyboardInterrupt:
                controls.stop()
        gc.unfreeze()
    return running.result()


def _in_thread(job: Job, feed: Feed, controls: Controls) -> Path:
    with asyncio.Runner(loop_factory=VirtualTime if job.settings.fast else RealTime) as runner:
        return runner.run(_run(job, feed, controls))


async def _run(job: Job, feed: Feed, controls: Controls) -> Path:
    settings = job.settings
    lit_seconds = settings.lit_seconds or settings.flash_seconds * (0.75 if settings.paradigm == "rsvp" else 0.5)
    setup = Setup(display_kind(settings), settings.monitor, settings.flash_seconds, lit_seconds)
    speller = partial(Speller.build, job.problem, job.keyboard(), job.own_text, job.model is None)
    with ExitStack() as stack:
        planner: PlannerLink = (InlinePlanner if settings.fast else PlannerProcess)(speller)
        stack.callback(planner.close)
        display: DisplayLink = (VirtualDisplay if settings.fast else DisplayProcess)(setup)
        stack.callback(display.close)
        await planner.ready()
        timing = await display.ready()
        if timing.warning:
            log.warning(timing.warning)
        facts = {
            "subject": job.subject.name,
            "task": job.task.name,
            "phrase": job.phrase,
            "layout": asdict(job.layout),
            "start_text": job.start_text,
            "display": {"kind": setup.kind, **vars(timing)},
            "processes": {"session": os.getpid(), "planner": planner.pid, "display": display.pid},
        }
        folder = job.subject.new_session(job.task.name)
        writer = stack.enter_context(closing(SessionWriter(folder, feed.signal, settings, job.model_path, facts)))
        job.problem.bank.save_used(folder)
        loop = Loop(job, Rig(feed, planner, display, timing, writer, controls))
        voice = None
        if settings.speech and not settings.fast:
            voice = stack.enter_context(closing(Voice("en" if settings.language == "none" else settings.language)))
        post = asyncio.get_running_loop().call_soon_threadsafe
        stack.enter_context(controls._attached(lambda action: post(loop.obey, action)))
        try:
            await loop.run(Spelling(loop, voice))
        except EXPECTED as error:
            raise BciError(f"{explain(error)} The run has ended; what it recorded is in {folder}.") from error
        return folder
