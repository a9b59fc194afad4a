"""Starting a run's processes, and ending them whatever happens."""

import asyncio
import logging
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Literal

from bci_app.config.settings import Settings
from bci_app.errors import EXPECTED, BciError, explain
from bci_app.live.controls import Controls
from bci_app.live.display_link import DisplayLink, DisplayProcess, VirtualDisplay
from bci_app.live.feeds import Feed
from bci_app.live.job import Job
from bci_app.live.loop import Loop, Procedure, Rig
from bci_app.live.planner_link import InlinePlanner, PlannerLink, PlannerProcess
from bci_app.live.runner import in_thread
from bci_app.store.session import SessionWriter
from drivers.leds.lights import Lights
from stimuli.messages import Setup

log = logging.getLogger(__name__)


class RunFailedError(BciError):
    def __init__(self, cause: BaseException, folder: Path) -> None:
        super().__init__(f"{explain(cause)} The run has ended; what it recorded is in {folder}.")
        self.folder = folder


def display_kind(settings: Settings) -> Literal["window", "terminal", "none"]:
    if settings.fast:
        return "none"
    has_screen = sys.platform != "linux" or bool(os.environ.get("DISPLAY"))
    if settings.display == "window" and not has_screen:
        raise BciError("There is no screen for a window, as DISPLAY is not set. Use --display terminal.")
    return settings.display or ("window" if has_screen else "terminal")


def launch(job: Job, perform: Callable[[Loop], Procedure], feed: Feed, controls: Controls) -> Path:
    """Run a job to its end, and return its session's folder."""
    return in_thread(partial(_run, job, perform, feed, controls), job.settings.fast, controls)


async def _run(job: Job, perform: Callable[[Loop], Procedure], feed: Feed, controls: Controls) -> Path:
    settings = job.settings
    setup = Setup(display_kind(settings), settings.monitor, settings.flash_seconds, settings.lit)
    with ExitStack() as stack:
        lights = None
        if settings.leds and not settings.fast:
            lights = stack.enter_context(closing(Lights(settings.leds, settings.frequencies_hz)))
        build = job.decider()
        planner: PlannerLink = PlannerProcess(build) if build and not settings.fast else InlinePlanner(build)
        stack.callback(planner.close)
        display: DisplayLink = (VirtualDisplay if settings.fast else DisplayProcess)(setup)
        stack.callback(display.close)
        await planner.ready()
        timing = await display.ready()
        if timing.warning:
            log.warning(timing.warning)
        on_screen = settings.paradigm == "ssvep" and setup.kind == "window" and not lights
        if on_screen and max(settings.frequencies_hz) >= timing.refresh_hz / 2:
            raise BciError(
                f"A screen of {timing.refresh_hz:.0f} Hz cannot flicker at {max(settings.frequencies_hz):g} Hz. "
                "Use --frequencies under half its rate, or --leds."
            )
        folder = job.subject.new_session(job.name)
        facts = {
            "subject": job.subject.name,
            "task": job.name,
            **job.describe(folder),
            "display": {"kind": setup.kind, **vars(timing)},
            "processes": {"session": os.getpid(), "planner": planner.pid, "display": display.pid},
        }
        writer = stack.enter_context(closing(SessionWriter(folder, feed.signal, settings, job.model_path, facts)))
        loop = Loop(job, Rig(feed, planner, display, setup.kind, timing, writer, lights))
        post = asyncio.get_running_loop().call_soon_threadsafe
        stack.enter_context(controls._attached(lambda action: post(loop.obey, action)))
        try:
            await loop.run(perform(loop))
        except EXPECTED as error:
            raise RunFailedError(error, folder) from error
        return folder
