"""SSVEP simulations, in which each window draws its evidence and the live controller decides."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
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
from bci_app.paradigms.ssvep.trials import green_boxes, seconds_to_decide, windows_within
from bci_app.progress import Progress
from bci_app.synthetic.intention import own_mapping
from calibration.arrays import FloatArray, IntArray
from calibration.preprocessing.epochs import Preprocessing
from calibration.ssvep.cells import Cells
from calibration.ssvep.model import SsvepModel
from drivers.recording import Recording
from policies.control.adaptation import preferred

DRAWN_WINDOWS = 1000
"""With no model, the number of windows that are drawn from `--scores` for each light."""
ADAPTIVE_RUNS = 200
"""The default of `--trials` with `--adapt`, where each is a whole run and so costs far more."""

# Work is shared out in blocks, each with its own random numbers, so these sizes affect results.
TRIALS_PER_BLOCK = 1000
ADAPTIVE_RUNS_PER_BLOCK = 10


@dataclass(frozen=True)
class SimulatedSsvep:
    """An SSVEP subject with no EEG, whose windows' evidence is drawn from a pool for each light."""

    evidence: Sequence[FloatArray]
    """For each light, the evidence (windows, lights) while the subject looks at it."""
    cells: Cells
    """The discrete observations into which a POMDP sorts the evidence."""
    preprocessing: Preprocessing

    @classmethod
    def of_scores(cls, settings: Settings) -> "SimulatedSsvep":
        """A subject described by `--scores`, and by `--true-scores` if they respond otherwise."""
        rng = np.random.default_rng(0)
        believed_evidence = _draw_evidence(settings, settings.scores, rng)
        cells = Cells.of_evidence(np.vstack(believed_evidence))
        true_evidence = _draw_evidence(settings, settings.true_scores or settings.scores, rng)
        return cls(true_evidence, cells, settings.part(Preprocessing))

    @classmethod
    def of_model(cls, model: SsvepModel, recordings: Sequence[Recording]) -> "SimulatedSsvep":
        """A subject with the model's evidence for the recordings, or else its held-out evidence."""
        if recordings:
            evidence, states = _recorded_evidence(model, recordings)
        else:
            evidence = model.held_out_evidence
            states = model.held_out_states
        lights = range(len(model.frequencies_hz))
        if not set(lights) <= set(states.tolist()):
            raise BciError("--responses needs attended trials at each of the model's frequencies.")
        by_light = [evidence[states == light] for light in lights]
        return cls(by_light, model.cells, model.spec.preprocessing)

    def look_at(self, light: int, limit_seconds: float, rng: np.random.Generator) -> FloatArray:
        """Draw the evidence (windows, lights) of a trial that lasts until its time limit."""
        return rng.choice(self.evidence[light], windows_within(limit_seconds, self.preprocessing))


@dataclass(frozen=True)
class _SimulatedRun:
    """The results of a series of trials, with an entry for each trial in each list."""

    right: list[bool] = field(default_factory=list)
    """Whether the decoded light was the one that the subject looked at."""
    windows: list[int] = field(default_factory=list)
    """The number of windows that the decision took."""
    mapped: list[bool] = field(default_factory=list)
    """Whether the learned mapping was then the subject's own. It is empty unless the run adapts."""


def simulation(settings: Settings, inputs: SimulationInputs) -> Callable[[], ControlSimulation]:
    """Check the inputs, and return a function that simulates trials or whole adaptive runs."""
    if inputs.phrases or inputs.idle_minutes or inputs.plotted:
        raise BciError(
            "An SSVEP simulation takes no --phrases, --idle or --plot. "
            "For rest, use `bci replay --allow-rest`."
        )
    if inputs.model is None:
        subject = SimulatedSsvep.of_scores(settings)
    else:
        model = inputs.model.only(settings.frequencies_hz)
        subject = SimulatedSsvep.of_model(model, inputs.recordings)
    count = settings.trials
    if settings.adapt and "trials" not in settings.model_fields_set:
        count = ADAPTIVE_RUNS
    return partial(
        _simulate, control_settings(settings), subject, count, settings.sim_switch, inputs.progress
    )


def _draw_evidence(
    settings: Settings, true_scores: str, rng: np.random.Generator
) -> list[FloatArray]:
    """For each attended light, draw evidence (windows, lights) from the named score distribution.

    A light's evidence is drawn like that of one P300 flash: as a target's if it is the attended
    light, and as a non-target's if not.
    """
    lights = len(settings.frequencies_hz)
    responses = responses_of(parse_scores(settings.scores), parse_scores(true_scores))
    shape = (lights, DRAWN_WINDOWS, lights)
    attended = rng.choice(responses.target, shape)
    unattended = rng.choice(responses.nontarget, shape)
    is_attended = np.eye(lights, dtype=bool)[:, None]
    return list(np.where(is_attended, attended, unattended))


def _recorded_evidence(
    model: SsvepModel, recordings: Sequence[Recording]
) -> tuple[FloatArray, IntArray]:
    """The evidence (windows, lights) and the state (windows,) of every recorded window."""
    evidence = []
    states = []
    for recording in recordings:
        windows = windows_in(recording, model.spec, model.frequencies_hz)
        rebased = model.rebased(windows.eeg, windows.states)
        evidence += [rebased.evidence(window) for window in windows.eeg]
        states.append(windows.states)
    return np.array(evidence), np.concatenate(states)


def _simulate(
    settings: ControlSettings,
    subject: SimulatedSsvep,
    count: int,
    switch_trial: int,
    progress: Progress,
) -> ControlSimulation:
    """Simulate `count` trials or, with `adapt`, `count` whole runs, and sum them up.

    In an adaptive run, the subject changes their mapping of lights to commands at `switch_trial`.
    """
    start = time.perf_counter()
    Controller(subject.cells, settings, 0)  # Built only to time the solving of its policy.
    solve_seconds = time.perf_counter() - start

    if settings.adapt:
        run_block = partial(_adaptive_runs, switch_trial, settings, subject)
        runs = in_blocks(run_block, range(count), ADAPTIVE_RUNS_PER_BLOCK, settings.seed, progress)
        mapping_shares = _mapping_shares(runs, switch_trial)
    else:
        run_block = partial(_single_trials, settings, subject)
        runs = in_blocks(run_block, range(count), TRIALS_PER_BLOCK, settings.seed, progress)
        mapping_shares = {}

    right = [is_right for run in runs for is_right in run.right]
    accuracy = fmean(right)
    mean_windows = fmean(windows for run in runs for windows in run.windows)
    seconds = seconds_to_decide(mean_windows, subject.preprocessing)
    return ControlSimulation(
        policy=settings.policy,
        trials=count,
        accuracy=accuracy,
        accuracy_interval=share_interval(accuracy, len(right)),
        seconds_per_selection=seconds,
        flashes=mean_windows,
        bits_per_minute=60 * bits_per_selection(accuracy, len(subject.evidence)) / seconds,
        solve_seconds=solve_seconds,
        **mapping_shares,
    )


def _mapping_shares(runs: Sequence[_SimulatedRun], switch_trial: int) -> dict[str, float]:
    """The shares of runs that ever found the subject's mapping, and that held it at the end.

    Each is given for the trials before the switch, and again for those after it.
    """
    mapped = np.array([run.mapped for run in runs])
    before, after = np.split(mapped, [switch_trial], axis=1)
    return {
        "found": float(before.any(axis=1).mean()),
        "held": float(before[:, -1].mean()),
        "found_again": float(after.any(axis=1).mean()),
        "held_again": float(after[:, -1].mean()),
    }


def _single_trials(
    settings: ControlSettings,
    subject: SimulatedSsvep,
    block: Sequence[int],
    rng: np.random.Generator,
) -> list[_SimulatedRun]:
    """Simulate a trial at a random light for each entry of `block`, all as one run."""
    controller = Controller(subject.cells, settings, 0)
    run = _SimulatedRun()
    for light in rng.integers(len(subject.evidence), size=len(block)).tolist():
        decision = decide(controller, subject.look_at(light, settings.trial_limit_seconds, rng))
        run.right.append(decision.light == light)
        run.windows.append(decision.windows)
    return [run]


def _adaptive_runs(
    switch_trial: int,
    settings: ControlSettings,
    subject: SimulatedSsvep,
    block: Sequence[int],
    rng: np.random.Generator,
) -> list[_SimulatedRun]:
    """Simulate a whole adaptive run for each entry of `block`."""
    seeds = rng.integers(1 << 32, size=len(block)).tolist()
    return [_adaptive_run(switch_trial, settings, subject, seed, rng) for seed in seeds]


def _adaptive_run(
    switch_trial: int,
    settings: ControlSettings,
    subject: SimulatedSsvep,
    seed: int,
    rng: np.random.Generator,
) -> _SimulatedRun:
    """Simulate a run in which the controller learns the mapping that `seed` gives the subject.

    After the switch come as many trials again or, with more than two lights, twice as many.
    """
    names = settings.command_names
    lights = len(subject.evidence)
    trials = switch_trial * min(3, lights)
    controller = Controller(subject.cells, settings, seed + 1)
    run = _SimulatedRun()
    for trial, wanted in enumerate(islice(green_boxes(len(names), rng), trials)):
        mapping = own_mapping(lights, len(names), seed, switched=trial >= switch_trial)
        evidence = subject.look_at(mapping[wanted], settings.trial_limit_seconds, rng)
        decision = decide(controller, evidence)
        rewards = controller.learn(decision.command == names[wanted])
        learned = preferred(rewards)
        run.right.append(decision.light == mapping[wanted])
        run.windows.append(decision.windows)
        run.mapped.append(all(learned[light] == command for command, light in enumerate(mapping)))
    return run
