"""Co-adaptation in its three forms, and what discretising and solving cost."""

import time
import tracemalloc

import numpy as np

import bci_app
from bci_app.paradigms.registry import open_model, resolve
from bci_app.paradigms.ssvep.controller import Controller
from benchmarks.data import scratch
from benchmarks.tables import table
from calibration.ssvep.cells import Cells

FORMS = {
    "2 lights, 2 commands": {"frequencies": "15,20"},
    "5 lights, 2 commands": {"commands": "left,right"},
    "3 lights, 3 commands": {"frequencies": "12,15,17"},
}


def _form(name: str, form: dict) -> list[str]:
    """The subject is the one who comes nearest to 90% with a fixed mapping."""
    shared = {"preset": "bryan", "trial_limit": 5}
    sweep = {"scores": [f"auc:{auc:.2f}" for auc in np.arange(0.66, 0.84, 0.01)]}
    fixed = bci_app.simulate(**shared, frequencies=form.get("frequencies"), sweep=sweep)
    nearest = int(np.argmin([abs(run.accuracy - 0.9) for run in fixed.runs]))
    run = bci_app.simulate(**shared, **form, **fixed.varied[nearest], adapt=True, trials=200)
    shares = run.found, run.held, run.found_again, run.held_again
    return [
        name,
        f"{fixed.runs[nearest].accuracy:.0%}; {run.accuracy:.0%}",
        *(f"{share:.1%}" for share in shares),
    ]


def _costs() -> list[list[str]]:
    model = open_model(
        bci_app.calibrate(
            "five", preset="bryan", device="sim", fast=True, seed=0, home=scratch()
        ).model
    )
    tracemalloc.start()
    start = time.perf_counter()
    controller = Controller(
        Cells.of_gaussians(model.decoder), resolve({"preset": "bryan", "adapt": True}), 0
    )
    seconds = time.perf_counter() - start
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    solves = []
    for trial in range(30):
        controller.begin(1)
        command = controller.observe(9.0 * np.eye(5)[trial % 5]).decision.command
        start = time.perf_counter()
        controller.learn(command == str(trial % 5 + 1))
        solves.append(time.perf_counter() - start)
    return [
        [
            "discretising and solving five states",
            f"{seconds:.1f} s, {peak / 1e6:.0f} MB",
            "10 s, 1 GB",
        ],
        ["solving again after a trial", f"{max(solves):.2f} s at most", "0.5 s"],
    ]


def run() -> str:
    header = [
        "form",
        "accuracy: fixed; adapting",
        "found by trial 12",
        "right at trial 12",
        "found again",
        "right at the end",
    ]
    forms = table(header, [_form(name, form) for name, form in FORMS.items()])
    return forms + "\n\n" + table(["measure", "figure", "target"], _costs())
