"""Starting a run's processes, and ending them whatever happens."""

import logging
import os
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from bci_app.config.wording import wording_for
from bci_app.errors import EXPECTED, BciError, explain
from bci_app.live.connections import Connections
from bci_app.live.controls import Controls
from bci_app.live.job import Job
from bci_app.live.links.display import DisplayLink, DisplayProcess, VirtualDisplay
from bci_app.live.links.feeds import Feed
from bci_app.live.links.planner import InlinePlanner, PlannerLink, PlannerProcess
from bci_app.live.loop import Loop
from bci_app.store.writer import SessionWriter
from drivers.leds.lights import Lights
from stimuli.messages import LEASE_SECONDS, Setup

log = logging.getLogger(__name__)


class RunFailedError(BciError):
    """A run broke off after its session was created."""

    def __init__(self, cause: BaseException, folder: Path) -> None:
        super().__init__(f"{explain(cause)} The run has ended; what it recorded is in {folder}.")
        self.folder = folder


async def launch(job: Job, setup: Setup, feed: Feed, controls: Controls) -> Path:
    """Run a job to its end, and return its session's folder."""
    settings = job.settings
    with ExitStack() as stack:
        lights = None
        if settings.leds and not settings.fast:
            lights = Lights(settings.leds, settings.frequencies_hz, lease_seconds=LEASE_SECONDS)
            stack.callback(lights.close)
        build = job.decider()
        planner: PlannerLink = (
            PlannerProcess(build) if build and not settings.fast else InlinePlanner(build)
        )
        stack.callback(planner.close)
        display: DisplayLink = (VirtualDisplay if settings.fast else DisplayProcess)(setup)
        stack.callback(display.close)
        await planner.ready()
        timing = await display.ready()
        if timing.warning:
            log.warning(timing.warning)
        job.check_screen(timing, is_real=not feed.signal.simulated)
        folder = job.subject.new_session(job.task)
        facts = {
            "subject": job.subject.name,
            "task": job.task,
            **job.describe(folder),
            "protocol": job.briefing and job.briefing.block.protocol,
            "block": job.briefing and job.briefing.block.name,
            "condition": settings.condition,
            "display": {"kind": setup.kind, **vars(timing)},
            "processes": {"session": os.getpid(), "planner": planner.pid, "display": display.pid},
        }
        writer = stack.enter_context(
            closing(SessionWriter(folder, feed.signal, settings, job.model_path, facts))
        )
        connections = Connections(
            feed, planner, display, setup.kind, timing, writer, lights, settings.fast
        )
        words = wording_for(settings.language)
        loop = stack.enter_context(
            closing(
                Loop(connections, job.decoding(feed.signal), partial(job.progress, job.task), words)
            )
        )
        stack.enter_context(controls._attached(loop.obey_from_any_thread))
        try:
            await loop.run(job.procedure(loop), job.briefing)
        except EXPECTED as error:
            raise RunFailedError(error, folder) from error
    if writer.write_error:
        raise RunFailedError(writer.write_error, folder) from writer.write_error
    return folder
