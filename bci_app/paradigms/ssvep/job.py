"""An SSVEP run, and the trials that it is made of."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from itertools import chain, count, islice, repeat
from pathlib import Path
from typing import Any

import numpy as np

from bci_app.errors import BciError
from bci_app.live.job import Job
from bci_app.live.launch import display_kind
from bci_app.paradigms.ssvep.controller import Controller, check_control
from calibration.arrays import FloatArray
from calibration.ssvep.decoders import Fft
from calibration.ssvep.model import SsvepModel, window_starts
from calibration.ssvep.training import check_band
from policies.keys import Layout

BASELINE_SECONDS = 10.0
GREEN_BOX_TRIALS = 12


@dataclass(frozen=True)
class Trial:
    seconds: float
    state: str | None = None
    """attend, rest or baseline; None in free control."""
    light: int | None = None
    """The one to look at, where the task knows."""
    target: str | None = None
    """The command in the green box."""


def green_boxes(commands: int, rng: np.random.Generator) -> Iterator[int]:
    """Each command once, in random order, over and over."""
    return chain.from_iterable(rng.permutation(commands).tolist() for _ in count())


@dataclass(frozen=True, kw_only=True)
class ControlJob(Job):
    model: SsvepModel | None = None
    rewards: FloatArray | None = None
    """The mapping that an earlier run has learned."""

    @property
    def length(self) -> int | None:
        """The number of trials; None until stopped."""
        settings = self.settings
        if self.model is None:
            return settings.repeats * (len(settings.frequencies_hz) + settings.idle_detection)
        endless = settings.free and settings.device != "sim"
        return settings.selections or (None if endless else GREEN_BOX_TRIALS * (1 + settings.adapt))

    def trials(self) -> Iterator[Trial]:
        settings, rng = self.settings, np.random.default_rng([self.settings.seed or 0, 1])
        lights, names, limit = len(settings.frequencies_hz), settings.command_names, settings.trial_limit_seconds
        if self.model is None or isinstance(self.model.decoder, Fft):
            yield Trial(BASELINE_SECONDS, "baseline")
        if self.model is None:
            for light in islice(green_boxes(lights + settings.idle_detection, rng), self.length):
                yield Trial(settings.trial_seconds, *(("attend", light) if light < lights else ("rest", None)))
        elif settings.free:
            yield from islice(repeat(Trial(limit)), self.length)
        else:
            for command in islice(green_boxes(len(names), rng), self.length):
                yield Trial(limit, "attend", None if settings.adapt else command, names[command])

    def prepare(self) -> None:
        settings = self.settings
        check_control(settings)
        seconds = settings.trial_limit_seconds if self.model else settings.trial_seconds
        if not len(window_starts(self.preprocessing, seconds)):
            flag = "--trial-limit" if self.model else "--trial"
            raise BciError(
                f"No window fits in {seconds:g} s. Give a {flag} of {self.preprocessing.window_seconds[1]:g} or more."
            )
        check_band(self.preprocessing.band_hz, settings.frequencies_hz)
        if settings.fast and settings.leds not in (None, ("virtual",)):
            raise BciError("--fast runs on a virtual clock, which LEDs cannot keep. Leave out one of them.")
        if display_kind(settings) == "terminal" and not settings.leds and settings.device != "sim":
            raise BciError("A terminal cannot flicker. Give --leds, or --display window.")

    def decider(self) -> Callable[[], Controller] | None:
        if self.model is None:
            return None
        return partial(Controller, self.model.cells, self.settings, self.settings.seed, self.rewards)

    def describe(self, folder: Path) -> dict[str, Any]:
        names = self.settings.command_names
        return {"phrases": [], "layout": asdict(Layout("commands", (names,), len(names)))}
