"""SSVEP trials with no EEG: each window draws its evidence, and the live run's controller decides."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from statistics import fmean

import numpy as np

from bci_app.config.parts import ControlSettings
from bci_app.config.settings import Settings
from bci_app.errors import BciError
from bci_app.offline.blocks import in_blocks
from bci_app.offline.commands import ControlSimulation
from bci_app.offline.responses import parse_scores, responses_of
from bci_app.offline.statistics import bits_per_selection, share_interval
from bci_app.paradigms.protocol import SimulationInputs
from bci_app.paradigms.ssvep.controller import Controller, control_settings, decide
from bci_app.paradigms.ssvep.train import windows_in
from bci_app.paradigms.ssvep.trials import green_boxes
from bci_app.progress import Progress
from bci_app.synthetic.intention import own_mapping
from calibration.arrays import FloatArray
from calibration.preprocessing.epochs import Preprocessing
from calibration.ssvep.cells import Cells
from calibration.ssvep.model import STEP_SECONDS, SsvepModel, window_starts
from drivers.recording import Recording
from policies.control.adaptation import preferred

DRAWN_WINDOWS = 1000
ADAPTIVE_RUNS = 200


@dataclass(frozen=True)
class SimulatedSsvep:
    """A subject: their windows' evidence while they look at each light, and the cells that a POMDP sees."""

    evidence: Sequence[FloatArray]
    cells: Cells
    preprocessing: Preprocessing

    @classmethod
    def of_scores(cls, settings: Settings) -> "SimulatedSsvep":
        """Each light's evidence is that of one flash, a target if it is the one attended."""
        believed, lights, rng = (
            parse_scores(settings.scores),
            len(settings.frequencies_hz),
            np.random.default_rng(0),
        )

        def drawn(true: str) -> list[FloatArray]:
            responses = responses_of(believed, parse_scores(true))
            lit, unlit = (
                rng.choice(v, (lights, DRAWN_WINDOWS, lights))
                for v in (responses.target, responses.nontarget)
            )
            return list(np.where(np.eye(lights, dtype=bool)[:, None], lit, unlit))

        cells = Cells.of_evidence(np.vstack(drawn(settings.scores)))
        return cls(
            drawn(settings.true_scores or settings.scores), cells, settings.part(Preprocessing)
        )

    @classmethod
    def of_model(cls, model: SsvepModel, recordings: Sequence[Recording]) -> "SimulatedSsvep":
        evidence, states = model.held_out_evidence, model.held_out_states
        if recordings:
            parts = [
                windows_in(recording, model.spec, model.frequencies_hz) for recording in recordings
            ]
            decoders = [model.rebased(part.eeg, part.states) for part in parts]
            evidence = np.array(
                [d.evidence(w) for d, part in zip(decoders, parts, strict=True) for w in part.eeg]
            )
            states = np.concatenate([part.states for part in parts])
        if not set(range(len(model.frequencies_hz))) <= set(states.tolist()):
            raise BciError("--responses needs attended trials at each of the model's frequencies.")
        by_light = [evidence[states == light] for light in range(len(model.frequencies_hz))]
        return cls(by_light, model.cells, model.spec.preprocessing)


@dataclass(frozen=True)
class _SimulatedRun:
    right: list[bool]
    windows: list[int]
    mapped: list[bool]


def simulation(settings: Settings, inputs: SimulationInputs) -> Callable[[], ControlSimulation]:
    if inputs.phrases or inputs.idle_minutes or inputs.plotted:
        raise BciError(
            "An SSVEP simulation takes no --phrases, --idle or --plot. For rest, use `bci replay --allow-rest`."
        )
    if inputs.model is None:
        subject = SimulatedSsvep.of_scores(settings)
    else:
        subject = SimulatedSsvep.of_model(
            inputs.model.only(settings.frequencies_hz), inputs.recordings
        )
    count = (
        ADAPTIVE_RUNS
        if settings.adapt and "trials" not in settings.model_fields_set
        else settings.trials
    )
    return partial(
        _simulate, control_settings(settings), subject, count, settings.sim_switch, inputs.progress
    )


def _simulate(
    settings: ControlSettings, subject: SimulatedSsvep, count: int, switch: int, progress: Progress
) -> ControlSimulation:
    """With `adapt`, each of the `count` is a whole run, in which the mapping changes at trial `switch`."""
    start = time.perf_counter()
    Controller(subject.cells, settings, 0)
    solve_seconds = time.perf_counter() - start
    run = (
        partial(_adapt, switch, settings, subject)
        if settings.adapt
        else partial(_choose, settings, subject)
    )
    runs = in_blocks(run, range(count), 10 if settings.adapt else 1000, settings.seed, progress)
    right, windows = (
        [hit for r in runs for hit in r.right],
        fmean(n for r in runs for n in r.windows),
    )
    seconds = (windows - 1) * STEP_SECONDS + subject.preprocessing.window_seconds[1]
    learning: dict[str, float] = {}
    if settings.adapt:
        before, after = np.split(np.array([r.mapped for r in runs]), [switch], axis=1)
        for ending, mapped in (("", before), ("_again", after)):
            learning |= {
                f"found{ending}": float(mapped.any(axis=1).mean()),
                f"held{ending}": float(mapped[:, -1].mean()),
            }
    return ControlSimulation(
        policy=settings.policy,
        trials=count,
        accuracy=fmean(right),
        accuracy_interval=share_interval(fmean(right), len(right)),
        seconds_per_selection=seconds,
        flashes=windows,
        bits_per_minute=60 * bits_per_selection(fmean(right), len(subject.evidence)) / seconds,
        solve_seconds=solve_seconds,
        **learning,
    )


def _look(
    settings: ControlSettings, subject: SimulatedSsvep, light: int, rng: np.random.Generator
) -> FloatArray:
    most = max(1, len(window_starts(subject.preprocessing, settings.trial_limit_seconds)))
    return rng.choice(subject.evidence[light], most)


def _choose(
    settings: ControlSettings,
    subject: SimulatedSsvep,
    block: Sequence[int],
    rng: np.random.Generator,
) -> list[_SimulatedRun]:
    controller, lights = (
        Controller(subject.cells, settings, 0),
        rng.integers(len(subject.evidence), size=len(block)),
    )
    decisions = [decide(controller, _look(settings, subject, light, rng)) for light in lights]
    right = [
        decision.light == light for decision, light in zip(decisions, lights.tolist(), strict=True)
    ]
    return [_SimulatedRun(right, [decision.windows for decision in decisions], [])]


def _adapt(
    switch: int,
    settings: ControlSettings,
    subject: SimulatedSsvep,
    block: Sequence[int],
    rng: np.random.Generator,
) -> list[_SimulatedRun]:
    """After the switch come as many trials again or, with more than two lights, twice as many."""
    names, lights, runs = settings.command_names, len(subject.evidence), []
    for seed in rng.integers(1 << 32, size=len(block)).tolist():
        controller, run = Controller(subject.cells, settings, seed + 1), _SimulatedRun([], [], [])
        for trial, wanted in enumerate(
            islice(green_boxes(len(names), rng), switch * min(3, lights))
        ):
            mapping = own_mapping(lights, len(names), seed, trial >= switch)
            decision = decide(controller, _look(settings, subject, mapping[wanted], rng))
            learned = preferred(controller.learn(decision.command == names[wanted]))
            run.right.append(decision.light == mapping[wanted])
            run.windows.append(decision.windows)
            run.mapped.append(
                all(learned[light] == command for command, light in enumerate(mapping))
            )
        runs.append(run)
    return runs
