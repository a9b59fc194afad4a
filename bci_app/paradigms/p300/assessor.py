"""A calibration's breaks, in which the operator learns how it is going and whether more would help."""

import asyncio
from contextlib import suppress

import numpy as np

from bci_app.live.clock import now
from bci_app.live.loop import Loop
from calibration.arrays import FloatArray
from calibration.classifiers.ensemble import Ensemble
from calibration.epochs import Preprocessing
from calibration.errors import ModelError
from calibration.model import InputSpec, P300Model
from calibration.scores import RobustGaussians
from calibration.training import Examples, fit_model
from stimuli.messages import Scene

BLOCK_FLASHES = 300
LITTLE_GAIN, NARROW_INTERVAL = 0.01, 0.08


class BreakAssessor:
    """Keeps a calibration's epochs, and fits a model to them in each break."""

    def __init__(self, loop: Loop, steps: Preprocessing, break_seconds: float, auto_end: bool) -> None:
        self._loop, self._steps, self._break_seconds, self._auto_end = loop, steps, break_seconds, auto_end
        self._examples: list[tuple[FloatArray, bool, int]] = []
        self._assessed = 0
        self._last_auc = 0.0

    def add(self, epoch: FloatArray, is_target: bool, selection: int) -> None:
        self._examples.append((epoch, is_target, selection))

    async def take_break_if_due(self) -> bool:
        """Return whether the calibration should end here."""
        loop = self._loop
        if len(self._examples) - self._assessed < BLOCK_FLASHES:
            return False
        self._assessed, end = len(self._examples), now() + self._break_seconds
        loop.stage.show(Scene(heading="Break", text="Rest your eyes"))
        model = await loop.in_background(self._fit)
        enough, news = False, "No AUC yet"
        if model is not None:
            low, high = model.auc_interval
            enough = model.usable and model.auc - self._last_auc < LITTLE_GAIN and high - low < NARROW_INTERVAL
            self._last_auc, news = model.auc, f"AUC so far {model.auc:.2f}"
            loop.emit("assessment", auc=model.auc, auc_interval=[low, high], enough=enough)
            advice = "" if model.usable else " No P300 shows yet: check the electrodes and the subject's attention."
            if enough:
                advice += " More would add little." + ("" if self._auto_end else " Esc ends here, and trains.")
            loop.tell(f"{news} ({low:.2f} to {high:.2f}), after {self._assessed} flashes.{advice}")
        if enough and self._auto_end:
            return True
        notice = "Enough. Esc ends here" if enough else ""
        loop.stage.show(Scene(heading=f"Break. {news}", text="Rest your eyes", notice=notice))
        await asyncio.sleep(end - now())
        return False

    def _fit(self) -> P300Model | None:
        signal = self._loop.rig.feed.signal
        spec = InputSpec(signal.channels, signal.rate_hz, self._steps, signal.simulated)
        epochs, labels, selections = map(np.array, zip(*self._examples[: self._assessed], strict=True))
        with suppress(ModelError):  # Too little yet; the training at the end says why, if it still is.
            return fit_model(Examples(epochs, labels, selections, spec), Ensemble, RobustGaussians)
        return None
