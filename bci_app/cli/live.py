"""The commands that flash."""

import logging
import os
import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

import bci_app
from bci_app.cli.attending import attend
from bci_app.cli.options import command
from bci_app.config.fields import (
    CALIBRATION,
    CONTROL,
    DECODING,
    DEVICE,
    KEYBOARD,
    LIGHTS,
    METHODS,
    PLANNING,
    RUN,
    SIMULATED,
    SOURCE,
    TIMING,
)
from bci_app.config.parts import SubjectTraits

log = logging.getLogger(__name__)

LIVE = (KEYBOARD, PLANNING, METHODS, TIMING, DEVICE, SOURCE, RUN, SIMULATED)
SubjectOption = Annotated[str, typer.Option(help="The subject's ID, which names their folder.")]
ModelOption = Annotated[Path | None, typer.Option(help="A model file to use, instead of the subject's latest.")]
ScreenedOption = Annotated[
    bool,
    typer.Option("--screened", help="Confirm that the subject was screened for photosensitive epilepsy."),
]
ResumeOption = Annotated[bool, typer.Option("--resume", help="Go on from the text of the last such run.")]


@command(*LIVE, CALIBRATION, DECODING, LIGHTS, CONTROL)
def demo(phrase: Annotated[str | None, typer.Argument(help="What to type.")] = None, **settings: Any) -> Any:
    """Calibrate a simulated subject, and watch them copy a phrase. Needs no hardware."""
    return attend(bci_app.demo, phrase, **settings)


@command(*LIVE, CALIBRATION, DECODING, LIGHTS)
def calibrate(subject: SubjectOption, screened: ScreenedOption = False, **settings: Any) -> Any:
    """Record cued selections, train, and store the subject's model."""
    return attend(bci_app.calibrate, subject, screened=screened, **settings)


@command(*LIVE, "count")
def copy(
    subject: SubjectOption,
    phrase: Annotated[str | None, typer.Argument(help=r"The phrase; \[brackets] mark the part to type.")] = None,
    phrases: Annotated[
        Path | None, typer.Option(help="A file with a phrase on each line, or paper for the built-in six.")
    ] = None,
    model: ModelOption = None,
    resume: ResumeOption = False,
    screened: ScreenedOption = False,
    **settings: Any,
) -> Any:
    """Have the subject copy a phrase, and measure their speed."""
    return attend(
        bci_app.copy, phrase, subject, phrases=phrases, model=model, resume=resume, screened=screened, **settings
    )


@command(*LIVE)
def spell(
    subject: SubjectOption,
    model: ModelOption = None,
    resume: ResumeOption = False,
    learn: Annotated[Path | None, typer.Option(help="A text of the subject's, kept for their language model.")] = None,
    screened: ScreenedOption = False,
    **settings: Any,
) -> Any:
    """Let the subject type freely. Space pauses; Esc ends and saves."""
    return attend(bci_app.spell, subject, model=model, resume=resume, learn=learn, screened=screened, **settings)


@command(
    LIGHTS,
    CONTROL,
    DEVICE,
    SOURCE,
    RUN,
    SIMULATED,
    "policy",
    "threshold",
    "idle_detection",
    "pause_seconds",
    "paradigm",
    "seed",
)
def control(
    subject: SubjectOption,
    model: ModelOption = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the mapping that was last learned.")] = False,
    screened: ScreenedOption = False,
    **settings: Any,
) -> Any:
    """Let the subject give commands by looking at flickering lights (SSVEP)."""
    return attend(bci_app.control, subject, model=model, resume=resume, screened=screened, **settings)


@command(*LIVE, CALIBRATION, DECODING, LIGHTS, "commands", "trial_limit_seconds", "feedback", "send_exploration")
def console(
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port on this machine; any free one if unset.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
    **settings: Any,
) -> Any:
    """Serve the operator's web page, on this machine only. Settings given here apply to every run."""
    from bci_app.console.server import serve

    def announce(url: str) -> None:
        log.info("The console is at %s\nKeep that address to yourself. Ctrl-C closes it.", url)
        if browser and (sys.platform != "linux" or os.environ.get("DISPLAY")):
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()

    return {"url": serve({name: value for name, value in settings.items() if value is not None}, port, announce)}


@command(SIMULATED, "rate_hz", "channels", "seed")
def virtual_subject(
    name: Annotated[str, typer.Option(help="The name of the EEG stream.")] = "virtual-subject",
    seconds: Annotated[float | None, typer.Option(min=0, help="End after this long.")] = None,
    **settings: Any,
) -> Any:
    """Be a simulated subject in a cap: hear the marker stream, and answer with EEG over LSL."""
    from bci_app.paradigms.registry import resolve
    from bci_app.synthetic.virtual_subject import VirtualSubject
    from drivers.source import Overrides

    chosen = resolve(settings)
    subject = VirtualSubject(name, chosen.part(Overrides), chosen.part(SubjectTraits))
    log.info("Streaming simulated EEG. Use it with --device lsl:%s; Ctrl-C ends it.", name)
    with suppress(KeyboardInterrupt):
        subject.run(seconds)
    return {"stream": name, "channels": subject.signal.channels, "rate": subject.signal.rate_hz}
