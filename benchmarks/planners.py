"""The planners beside the papers' own figures, in simulation."""

import time

import numpy as np

import bci_app
from bci_app.offline.responses import parse_scores, responses_of
from benchmarks.tables import DOCS, table
from benchmarks.tiger import TIGER
from policies.flashing.groups import Groups
from policies.planner import Planner, Schedule
from policies.solver import solve


def _line(run) -> str:
    """Give a simulation's accuracy, flashes and bit rate as one cell of the table."""
    return f"{run.accuracy:.1%}, {run.flashes:.1f} flashes, {run.bits_per_minute:.2f} bits/min"


def _park() -> list[list[str]]:
    """Simulate the set-ups of Park et al. (2010), and return their rows of the table."""
    rows = []
    paper = {"2x2": ("10.87", "98.0%, 23.84", "24.3"), "2x3": ("9.26", "97.7%, 23.08", "26.5")}
    for matrix, (baseline, paper_pomdp, groups_target) in paper.items():
        setup = {"preset": f"park-{matrix}", "trials": 10_000}
        start = time.perf_counter()
        pomdp = bci_app.simulate(**setup)
        seconds = time.perf_counter() - start
        without = f"{pomdp.bits_per_minute_without_in_flight:.2f} without the flashes in flight"
        summed = bci_app.simulate(**setup, policy="baseline", decision_time=0.26)
        endless = bci_app.simulate(**setup, policy="pomdp-no-select")
        groups = bci_app.simulate(**setup | {"trials": 40_000}, policy="groups", threshold=0.96)
        rows += [
            [f"Park {matrix}, `baseline`", _line(summed), f"{baseline} bits/min", "within 3%"],
            [
                f"Park {matrix}, `pomdp`",
                f"{_line(pomdp)}; {without}",
                f"{paper_pomdp} bits/min",
                "97.5%, 21.5",
            ],
            [f"Park {matrix}, `pomdp-no-select`", _line(endless), "99.2%", "99%"],
            [f"Park {matrix}, `groups` at 0.96", _line(groups), "", f"97.3%, {groups_target}"],
            [f"Park {matrix}, solving", f"{pomdp.solve_seconds:.1f} s", "hours", "10 s"],
            [f"Park {matrix}, solving and 10,000 selections", f"{seconds:.0f} s", "", "20 s"],
        ]
    return rows


def _flashes_to_95(run) -> float:
    """Interpolate the flashes at which accuracy first reaches 95%; NaN if it never does."""
    curve = np.maximum.accumulate(run.accuracy_by_flashes)
    return float(np.interp(0.95, curve, np.arange(1, len(curve) + 1), right=np.nan))


def _bajlekov() -> list[list[str]]:
    """Simulate the set-ups of Bajlekov et al., and return their rows of the table."""
    rows = []
    six = {"preset": "bajlekov-6", "trials": 8000, "flashes": 32}
    worse = six | {"trials": 3000, "flashes": 60, "true_scores": "beta:3.2:2.1"}
    cases = [
        ("6 items", six, "27.4% fewer", "15%"),
        ("6 items, a subject of Beta(3.2, 2.1)", worse, "a gain", "a gain"),
        (
            "36 items",
            {"preset": "bajlekov-36", "trials": 1250, "flashes": 340},
            "a larger gain",
            "larger",
        ),
    ]
    for name, setup, paper, target in cases:
        plot = DOCS / "images" / "bajlekov.png" if name == "6 items" else None
        runs = bci_app.simulate(**setup, sweep={"policy": ["lookahead", "random"]}, plot=plot).runs
        ours, random = map(_flashes_to_95, runs)
        figure = f"{ours:.1f} flashes against {random:.1f}: {1 - ours / random:.1%} fewer"
        rows.append([f"Bajlekov, {name}: `lookahead` and `random` to 95%", figure, paper, target])
    for policy in ("groups", "likeliest", "row-column", "random"):
        run = bci_app.simulate(preset="bajlekov-36", policy=policy, threshold=0.95, trials=2500)
        target = "96.5%, 35 flashes" if policy == "groups" else ""
        rows.append([f"`bajlekov-36`, `{policy}` at 0.95", _line(run), "", target])
    return rows


def _decision_ms(shape: tuple[int, int]) -> float:
    """Time the `groups` planner's work for one slot, and return the 99th percentile."""
    rng = np.random.default_rng(0)
    responses = responses_of(parse_scores("auc:0.85"))
    planner = Planner(Groups(responses, shape, 6, rng), None, Schedule(gap=3, limit=100))
    times = []
    for _ in range(50):
        planner.begin(np.ones(shape[0] * shape[1]))
        for slot in range(100):
            start = time.perf_counter()
            planner.plan()
            if lit := planner.history.pending.get(slot - 4):
                planner.observe(slot - 4, responses.draw(0 in lit, rng))
            times.append(time.perf_counter() - start)
    return 1000 * np.percentile(times, 99)


def run() -> str:
    sweep = {
        "policy": ["groups", "pomdp", "likeliest", "random"],
        "threshold": [0.8, 0.9, 0.96, 0.99],
    }
    bci_app.simulate(preset="park-2x3", sweep=sweep, plot=DOCS / "images" / "park.png")
    rows = [
        [
            "Tiger",
            f"{solve(TIGER, points=100, backups=10).value(TIGER.start):.4f}",
            "19.3714 (SARSOP)",
            "within 0.01",
        ],
        *_park(),
        *_bajlekov(),
        ["a `groups` decision at 36 items", f"{_decision_ms((6, 6)):.2f} ms p99", "", "1 ms"],
        ["a `groups` decision at 360 items", f"{_decision_ms((18, 20)):.2f} ms p99", "", "5 ms"],
    ]
    return table(["set-up", "ours", "the paper", "target"], rows)
