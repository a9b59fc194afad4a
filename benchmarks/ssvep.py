"""SSVEP on recorded EEG: the default decoder, and the analyses of Bryan et al. (2013)."""

from statistics import fmean

import numpy as np
from matplotlib.figure import Figure
from scipy import special

import bci_app
from bci_app.paradigms.registry import open_model
from benchmarks.data import files, subjects, trained
from benchmarks.tables import DOCS, table
from calibration.ssvep.cells import Cells
from calibration.ssvep.decoders import Fft
from policies.commands import PomdpStopping, fixed_rewards

WAIT_COSTS = (0.1, 0.25, 0.5, 1, 2, 3, 5, 8)


def _replays(training: dict, **settings) -> list:
    return [bci_app.replay(files(s, "test"), model=trained(s, **training), **settings) for s in subjects("ssvep")]


def _row(name: str, replays: list) -> list[str]:
    pairs = [(replay.accuracy, replay.seconds_per_selection) for replay in replays]
    return [
        name,
        *(f"{accuracy:.0%}, {seconds:.1f} s" for accuracy, seconds in pairs),
        "**{:.1%}, {:.2f} s**".format(*np.mean(pairs, axis=0)),
    ]


def _waiting(axes) -> None:
    for name, training in (("`spatial`", {}), ("`fft`", {"preset": "bryan"})):
        sweeps = [_replays(training, policy="pomdp", wait_cost=cost) for cost in WAIT_COSTS]
        seconds, accuracy = np.mean(
            [[(r.seconds_per_selection, 100 * r.accuracy) for r in s] for s in sweeps], axis=1
        ).T
        axes.plot(seconds, accuracy, "s--" if training else "o-", label=name.strip("`"))
        for index in (0, 4, 7):
            axes.annotate(
                f"{WAIT_COSTS[index]:g}", (seconds[index], accuracy[index]), (0, 6), textcoords="offset points"
            )
    axes.set(xlabel="seconds to decide", ylabel="accuracy (%)", title="The cost of waiting (Figure 7)")
    axes.margins(0.12)
    axes.legend()


def _entropy(axes) -> None:
    """The threshold is the belief at which the POMDP acts, when the other lights share the rest."""
    beliefs = np.linspace(1 / 3, 1, 500)
    for name, training, marker in (("spatial", {}, "o"), ("fft", {"preset": "bryan"}, "s")):
        points = []
        for subject in subjects("ssvep"):
            cells = open_model(trained(subject, **training)).cells
            stopping = PomdpStopping(cells.chances, fixed_rewards(3), 2.0)
            shapes = [[np.roll([b, (1 - b) / 2, (1 - b) / 2], light) for b in beliefs] for light in range(3)]
            threshold = fmean(next(filter(stopping.acts_on, shape)).max() for shape in shapes)
            points.append((cells.conditional_entropy, threshold))
        axes.plot(*np.transpose(points), marker, label=name)
    axes.set(xlabel="H(state | cell), bits", ylabel="belief at which it acts", title="Noise and threshold (Figure 8)")
    axes.legend()


def _discretisation(axes) -> None:
    """Two of one subject's three lights, so that it can be drawn."""
    whole = open_model(trained(subjects("ssvep")[2], preset="bryan")).decoder
    pair, kept = Fft(whole.frequencies_hz[:2], whole.rate_hz, whole.highest_hz), [0, 1, -1]
    pair.means_, pair.covariances_ = whole.means_[kept, :2], whole.covariances_[kept, :2, :2]
    cells = Cells.of_gaussians(pair)
    reach = (pair.means_ + 2.5 * np.sqrt(pair.covariances_.diagonal(axis1=1, axis2=2))).max(axis=0)
    x, y = np.meshgrid(*np.linspace(0, reach, 150).T)
    densities = pair.log_densities(np.column_stack([x.ravel(), y.ravel()]))[:, :2]
    shares = special.softmax(np.log(cells.chances), axis=0)[0, [cells.cell(row) for row in densities]]
    mesh = axes.pcolormesh(x, y, shares.reshape(x.shape), cmap="coolwarm", vmin=0, vmax=1)
    axes.figure.colorbar(mesh, label=f"the cell's belief in {pair.frequencies_hz[0]:g} Hz")
    for density, dashes in zip(densities.T, ("solid", "dashed"), strict=True):
        axes.contour(x, y, (density - density.max()).reshape(x.shape), [-2, -0.5], colors="black", linestyles=dashes)
    labels = (f"power at {hz:g} Hz, over baseline" for hz in pair.frequencies_hz)
    axes.set(xlabel=next(labels), ylabel=next(labels), title="The discretisation (Figure 2)")


def run() -> str:
    figure = Figure((13, 4), layout="constrained")
    for draw, axes in zip((_waiting, _entropy, _discretisation), figure.subplots(1, 3), strict=True):
        draw(axes)
    figure.savefig(DOCS / "images" / "bryan.png", dpi=90)
    rows = [_row("the default", _replays({})), _row("the default decoder, `pomdp`", _replays({}, policy="pomdp"))]
    rows.append(_row("`bryan`: FFT and POMDP", _replays({"preset": "bryan"}, preset="bryan")))
    for seconds in (3, 5):
        rows.append(
            _row(f"FFT, fixed {seconds} s", _replays({"classifier": "fft", "window": (0, seconds)}, policy="fixed"))
        )
    free = _replays({}, allow_rest=True)
    rest = [
        ["rest trials that give a command", f"{fmean(replay.false_commands for replay in free):.1%}", "15%"],
        ["attended trials that give none", f"{fmean(replay.missed_commands for replay in free):.1%}", "15%"],
    ]
    names = [subject.name for subject in subjects("ssvep")]
    return (
        table(["accuracy and time", *names, "mean"], rows) + "\n\n" + table(["`--allow-rest`", "figure", "aim"], rest)
    )
