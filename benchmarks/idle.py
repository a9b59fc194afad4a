"""Silence while the subject looks away, and Zhang's experiment, on recorded responses."""

from statistics import fmean, median

import numpy as np

import bci_app
from bci_app.responding import responses_of
from bci_app.simulation.subjects import recorded
from bci_app.training import examples_in
from benchmarks.data import files, prepared, recordings, subjects, trained
from benchmarks.tables import table
from calibration.classifiers.ensemble import Ensemble
from calibration.model_file import load_model
from calibration.scores import Cautious
from calibration.training import Examples, fit_model
from policies.idle import Rejection, control_patterns, equal_error, log_control, varying_focus

ROUNDS = (2, 4, 6, 8, 10, 15)
ITEMS, PATTERNS = 36, 2000


def _resting() -> list[list[str]]:
    idle, costs, refused = [], [], []
    for subject in subjects("p300"):
        real = {"model": trained(subject), "responses": files(subject, "test")}
        idle.append(bci_app.simulate(**real, idle=30))
        sweep = {"idle_detection": [True, False]}
        on, off = bci_app.simulate(**real, phrases=prepared() / "phrases.txt", count=50, sweep=sweep).runs
        costs.append(1 - on.correct_chars_per_minute / off.correct_chars_per_minute)
        examples = examples_in(recordings(subject, "train"), load_model(real["model"]).origin.preprocessing)
        for seed in range(3):
            labels = np.random.default_rng(seed).permutation(examples.labels)
            shuffled = Examples(examples.epochs, labels, examples.selections, examples.origin)
            refused.append(not fit_model(shuffled, Ensemble, Cautious).usable)
    rates, wakes = [run.selections_per_minute for run in idle], [run.wake_seconds for run in idle]
    return [
        ["selections a minute, 30 minutes of rest", f"{fmean(rates):.2f} mean, {max(rates):.2f} at worst", "0.2"],
        ["median time to wake", f"{median(wakes):.1f} s, {max(wakes):.1f} s at worst", "10 s"],
        ["speed lost while attending", f"{fmean(costs):.1%} mean, {max(costs):.1%} at worst", "10%"],
        ["shuffled labels called unusable", f"{sum(refused)} of {len(refused)}", "all"],
    ]


def _zhang(subject) -> list[tuple[float, float, float, float]]:
    """The threshold comes from the model, and the errors from test responses."""
    model, rng = load_model(trained(subject, preset="zhang")), np.random.default_rng(0)
    responses, figures = recorded(recordings(subject, "test"), model, False).bins[0], []
    for rounds in ROUNDS:
        control = control_patterns(responses, (PATTERNS, ITEMS, rounds), rng)
        scores = log_control(control)
        kept = scores >= Rejection.at_equal_error(responses_of(model.score_model), ITEMS, rounds).threshold
        wrong = control.sum(axis=2).argmax(axis=1) != 0
        equal = equal_error(scores, log_control(varying_focus(control, rng)))[1]
        figures.append((equal, wrong.mean(), wrong[kept].mean() if kept.any() else np.nan, 1 - kept.mean()))
    return figures


def run() -> str:
    figures = np.nanmean([_zhang(subject) for subject in subjects("p300")], axis=0).T
    names = "equal error rate", "recognition error", "the same, after rejection", "selections rejected"
    zhang = [[name, *(f"{share:.1%}" for share in row)] for name, row in zip(names, figures, strict=True)]
    return table(["measure", "figure", "target"], _resting()) + "\n\n" + table(["rounds", *map(str, ROUNDS)], zhang)
