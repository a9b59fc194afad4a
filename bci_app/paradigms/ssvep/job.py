"""An SSVEP run: a calibration, the green-box task, or free control."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import numpy as np

from bci_app.config.settings import Settings
from bci_app.errors import BciError
from bci_app.live.job import Job
from bci_app.live.links.display import display_kind
from bci_app.live.loop import Loop
from bci_app.live.procedure import Procedure
from bci_app.paradigms.ssvep.controller import (
    Controller,
    control_settings,
    warn_if_limit_is_ignored,
)
from bci_app.paradigms.ssvep.procedure import ControlProcedure
from bci_app.paradigms.ssvep.trials import Trial, green_boxes
from bci_app.store.session import Session
from calibration.arrays import FloatArray
from calibration.ssvep.decoders import Fft
from calibration.ssvep.model import SsvepModel, window_starts
from calibration.ssvep.training import check_band
from policies.typing.keys import Layout
from stimuli.messages import Ready

BASELINE_SECONDS = 10.0
GREEN_BOX_TRIALS = 12


@dataclass(frozen=True, kw_only=True)
class ControlJob(Job):
    model: SsvepModel | None = None

    @cached_property
    def used_model(self) -> SsvepModel | None:
        """The model, for just the lights that are in use."""
        return self.model.only(self.settings.frequencies_hz) if self.model else None

    @cached_property
    def rewards(self) -> FloatArray | None:
        """With `resume`, the mapping that the last such run has learned."""
        settings = self.settings
        if not self.resume:
            return None
        for earlier in map(
            Session.open, reversed(self.subject.sessions("control") if settings.adapt else [])
        ):
            same = earlier.settings.frequencies_hz, earlier.settings.command_names
            if same == (settings.frequencies_hz, settings.command_names) and (
                learned := earlier.of_kind("mapping")
            ):
                return np.array(learned[-1]["rewards"], dtype=float)
        raise BciError(
            f"{self.subject.name} has no --adapt run with these lights and commands to go on from. "
            f"{self.subject.left_out('control')}Leave out --resume."
        )

    @property
    def length(self) -> int | None:
        """The number of trials; None until stopped."""
        settings = self.settings
        if self.calibrating:
            return settings.repeats * (len(settings.frequencies_hz) + settings.idle_detection)
        endless = settings.free and settings.device != "sim"
        return settings.selections or (None if endless else GREEN_BOX_TRIALS * (1 + settings.adapt))

    def trials(self) -> Iterator[Trial]:
        settings, rng = self.settings, np.random.default_rng([self.settings.seed or 0, 1])
        lights, names, limit = (
            len(settings.frequencies_hz),
            settings.command_names,
            settings.trial_limit_seconds,
        )
        if self.model is None or isinstance(self.model.decoder, Fft):
            yield Trial(BASELINE_SECONDS, "baseline")
        if self.calibrating:
            for light in islice(green_boxes(lights + settings.idle_detection, rng), self.length):
                yield Trial(
                    settings.trial_seconds,
                    *(("attend", light) if light < lights else ("rest", None)),
                )
        elif settings.free:
            yield from islice(repeat(Trial(limit)), self.length)
        else:
            for command in islice(green_boxes(len(names), rng), self.length):
                yield Trial(limit, "attend", None if settings.adapt else command, names[command])

    def check(self) -> None:
        control_settings(self.settings)
        check_band(self.preprocessing.band_hz, self.settings.frequencies_hz)

    def prepare(self) -> None:
        if self.settings.sim_from:
            raise BciError(
                "A twin does not respond to steady flicker. Leave out --sim-from for SSVEP."
            )
        settings = self.settings
        _ = self.used_model, self.rewards
        self.check()
        warn_if_limit_is_ignored(
            settings.policy, "trial_limit_seconds" in settings.model_fields_set
        )
        seconds = settings.trial_limit_seconds if self.model else settings.trial_seconds
        if not len(window_starts(self.preprocessing, seconds)):
            flag = "--trial-limit" if self.model else "--trial"
            raise BciError(
                f"No window fits in {seconds:g} s. Give a {flag} of {self.preprocessing.window_seconds[1]:g} or more."
            )
        if settings.fast and settings.leds not in (None, ("virtual",)):
            raise BciError(
                "--fast runs on a virtual clock, which LEDs cannot keep. Leave out one of them."
            )
        if display_kind(settings) == "terminal" and not settings.leds and settings.device != "sim":
            raise BciError("A terminal cannot flicker. Give --leds, or --display window.")

    def decider(self) -> Callable[[], Controller] | None:
        if self.used_model is None:
            return None
        return partial(
            Controller,
            self.used_model.cells,
            control_settings(self.settings),
            self.settings.seed,
            self.rewards,
        )

    def describe(self, folder: Path) -> dict[str, Any]:
        return {"phrases": [], "layout": asdict(command_layout(self.settings, self.task))}

    def check_screen(self, timing: Ready, *, is_real: bool) -> None:
        highest = max(self.settings.frequencies_hz)
        if (
            display_kind(self.settings) == "window"
            and not self.settings.leds
            and highest >= timing.refresh_hz / 2
        ):
            raise BciError(
                f"A screen of {timing.refresh_hz:.0f} Hz cannot flicker at {highest:g} Hz. "
                "Use --frequencies under half its rate, or --leds."
            )

    def procedure(self, loop: Loop) -> Procedure:
        return ControlProcedure(self, self.used_model, self.trials(), self.length, loop)

    def is_enough_to_train(self, session: Session) -> bool:
        return len(session.trials()) > self.settings.repeats * len(self.settings.frequencies_hz) / 2


def command_layout(settings: Settings, task: str) -> Layout:
    return Layout("commands", (settings.command_names,), len(settings.command_names))
