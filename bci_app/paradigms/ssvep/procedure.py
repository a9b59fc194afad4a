"""The SSVEP loop: cue, flicker until the controller decides, give the command, and hear how it went."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace

import numpy as np

from bci_app.live.clock import now
from bci_app.live.job import Job
from bci_app.live.links.commands import CommandLink
from bci_app.live.loop import Loop, rounded_belief
from bci_app.live.procedure import Slot
from bci_app.live.response import Response, typical
from bci_app.paradigms.ssvep.controller import Controller, Decision
from bci_app.paradigms.ssvep.trials import Trial
from calibration.arrays import FloatArray
from calibration.ssvep.decoders import BASELINE
from calibration.ssvep.model import SsvepModel, window_starts
from stimuli.messages import Scene

POLL_SECONDS = 0.02
FEEDBACK_SECONDS = 5.0
_DUTIES = {
    "baseline": "Look at the cross",
    "rest": "Rest: look at the cross",
    "attend": "Look at the light over the arrow",
}


class ControlProcedure:
    """Runs trials one after another. A trial that a hold interrupts is dropped, and run again."""

    def __init__(
        self,
        job: Job,
        model: SsvepModel | None,
        trials: Iterable[Trial],
        length: int | None,
        loop: Loop,
    ) -> None:
        self._job, self._loop, self._stage, self._planner = (
            job,
            loop,
            loop.stage,
            loop.connections.planner,
        )
        self._model, self._trials, self._length = model, trials, length
        self._command_link = CommandLink(
            job.settings.feedback,
            send_exploration=job.settings.send_exploration,
            connected=not job.calibrating and job.settings.device != "sim",
        )
        self._deciding = asyncio.Lock()
        self._number = -1
        self._counted = 0
        self._trial: Trial | None = None
        """Set while its windows count."""
        self._interruptions = 0
        self._windows: list[FloatArray] = []
        self._decision: Decision | None = None
        self._spectra = defaultdict[str, list[FloatArray]](list)

    async def run(self) -> None:
        with closing(self._command_link):
            heartbeat = asyncio.create_task(self._command_link.beat(lambda: self._stage.is_running))
            try:
                await self._run_trials()
            finally:
                heartbeat.cancel()
        self._loop.progress(1.0)

    def shown(self, onset: float, bit: int = 0) -> None:
        pass  # Nothing is queued: the decoders need no phase, so a trial starts when its lights are asked for.

    async def take_epoch(self, slot: Slot, epoch: FloatArray, arrival: float) -> None:
        if slot.selection != self._number or self._trial is None or self._is_interrupted:
            return
        if self._model and self._trial.state != "baseline":
            evidence = self._model.evidence(epoch)
            async with self._deciding:
                status = await self._planner.call(Controller.observe, evidence)
            known = evidence.tolist() if np.isfinite(evidence).all() else None
            seen = {
                "belief": rounded_belief(status.belief),
                "rest": round(status.rest, 3),
                "latency": now() - arrival,
            }
            self._loop.emit(
                "window", selection=slot.selection, slot=slot.slot, evidence=known, **seen
            )
            if status.decision:
                self._decision, self._trial = status.decision, None
        self._windows.append(epoch)

    @property
    def _is_interrupted(self) -> bool:
        return self._stage.interruptions != self._interruptions

    async def _run_trials(self) -> None:
        job = self._job
        if job.model and job.settings.adapt:
            self._loop.emit(
                "mapping", rewards=(await self._planner.call(Controller.rewards)).tolist()
            )
        self._stage.show(replace(self._scene(Trial(0)), notice=self._loop.words["ready"]))
        await self._loop.lead_in()
        for trial in self._trials:
            while not await self._run(trial):
                pass
            if trial.state == "baseline":
                states = np.full(len(self._windows), BASELINE)
                self._model = (
                    self._model.rebased(np.array(self._windows), states) if self._model else None
                )
                continue
            if self._decision and self._decision.command:
                await self._act(trial, self._decision)
            if job.calibrating:
                self._show_spectra(trial)
            self._counted += 1
            self._loop.progress(self._counted / self._length if self._length else 0.0)

    async def _run(self, trial: Trial) -> bool:
        """Return whether the trial ran to its end."""
        settings, scene = self._job.settings, self._scene(trial)
        if not (
            self._stage.scene.flashing and settings.free
        ):  # While the subject rests, the lights just go on.
            self._stage.show(scene)
            await asyncio.sleep(settings.pause_for(False) / (2 if self._model else 1))
        while not self._stage.is_running:
            await asyncio.sleep(POLL_SECONDS)
        self._interruptions = self._stage.interruptions
        starts = window_starts(self._job.preprocessing, trial.seconds)
        if self._model and trial.state != "baseline":
            await self._planner.call(Controller.begin, len(starts))
        self._number += 1
        self._trial, self._decision, self._windows, onset = trial, None, [], now()
        self._stage.show(replace(scene, flashing=True))
        self._loop.emit(
            "trial",
            time=onset,
            selection=self._number,
            counted=self._counted,
            state=trial.state,
            frequency=None if trial.light is None else settings.frequencies_hz[trial.light],
            target=trial.target,
            frequencies=settings.frequencies_hz,
            commands=settings.command_names,
        )
        announced = 0
        while not self._decision and len(self._windows) < len(starts):
            if self._is_interrupted:
                async with self._deciding:  # A window under way may yet settle the trial.
                    if not self._decision:
                        self._trial = None
                        return False
            while announced < len(starts) and onset + starts[announced] <= now():
                self._loop.expect(Slot(self._number, announced, ()), onset + starts[announced])
                announced += 1
            await asyncio.sleep(POLL_SECONDS)
        # The EEG may run ahead of the clock by the offset, and a replay must find every window inside its trial.
        end = max(
            now(), onset + starts[len(self._windows) - 1] + self._job.preprocessing.end_seconds
        )
        decision = self._decision or Decision(None, None, False, 0.0, len(starts))
        self._loop.emit("outcome", time=end, selection=self._number, **vars(decision))
        return True

    def _show_spectra(self, trial: Trial) -> None:
        """The amplitude spectrum so far under each light, for the operator."""
        frequencies, windows = self._job.settings.frequencies_hz, np.array(self._windows)
        name = "rest" if trial.light is None else f"{frequencies[trial.light]:g} Hz"
        hz = np.fft.rfftfreq(windows.shape[2], 1 / self._job.preprocessing.epoch_rate_hz).astype(
            float
        )
        shown = (hz > min(frequencies) - 5) & (hz < max(frequencies) + 5)
        self._spectra[name].append(
            typical(2 * np.abs(np.fft.rfft(windows))[..., shown] / windows.shape[2])
        )
        curves = {name: np.mean(own, axis=0) for name, own in sorted(self._spectra.items())}
        self._loop.emit(
            "response",
            **Response(
                self._loop.connections.feed.signal.channels, "Hz", hz[shown], curves
            ).as_event(),
        )

    async def _act(self, trial: Trial, decision: Decision) -> None:
        settings, loop = self._job.settings, self._loop
        loop.feedback = None
        self._command_link.send(decision.command or "", decision.confidence, decision.explored)
        asking = settings.adapt and trial.target is None
        chosen = settings.command_names.index(decision.command or "")
        notice = ("Trying this. " if decision.explored else "") + (
            "Right? Y or N" if asking else ""
        )
        self._stage.show(replace(self._scene(trial), chosen=chosen, notice=notice))
        shown_until = now() + settings.pause_for(False) / 2
        success = None if trial.target is None else decision.command == trial.target
        deadline = now() + FEEDBACK_SECONDS if asking else shown_until
        while success is None and now() < deadline:
            await asyncio.sleep(POLL_SECONDS)
            success = self._command_link.feedback() if loop.feedback is None else loop.feedback
        if success is not None:
            loop.emit("feedback", selection=self._number, success=success)
            if settings.adapt:
                loop.emit(
                    "mapping",
                    rewards=(await self._planner.call(Controller.learn, success)).tolist(),
                )
        await asyncio.sleep(shown_until - now())

    def _scene(self, trial: Trial) -> Scene:
        settings, length = self._job.settings, self._length
        names = settings.command_names if self._model else ()
        duty = (
            "Choose the green box"
            if trial.target
            else _DUTIES.get(trial.state or "", "Look at a light to choose")
        )
        count = f", {self._counted + 1} of {length}" if length and trial.state != "baseline" else ""
        return Scene(
            labels=names,
            columns=max(1, len(names)),
            heading=("Control" if self._model else "Calibration") + count,
            text=duty,
            cue=names.index(trial.target) if trial.target else None,
            lights=settings.frequencies_hz,
            flickers=not settings.leds,
            gaze=None if self._model else trial.light,
        )
