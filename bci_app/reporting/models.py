"""How good a model is, as the report of any calibration shows it."""

import numpy as np
from matplotlib.axes import Axes
from sklearn.metrics import roc_curve

from bci_app.reporting.sections import Section, figure_with
from calibration.model import Model

HISTOGRAM_BINS = 40
HISTOGRAM_PERCENTILES = (0.5, 99.5)
"""The histogram spans these percentiles of the scores, so that outliers do not squeeze it."""


def auc_figure(model: Model) -> dict[str, str]:
    """A model's AUC as a headline figure, under a label that gives its interval."""
    low, high = model.auc_interval
    return {f"AUC ({low:.2f} to {high:.2f})": f"{model.auc:.2f}"}


def separation(model: Model, what: str) -> Section:
    """Plot the ROC and the distributions of a model's held-out scores.

    `what` names the things that were scored, as in "flashes".
    """
    figure, (roc_axes, histogram_axes) = figure_with(2)
    _plot_roc(roc_axes, model)
    _plot_scores(histogram_axes, model)
    return Section(
        "How well targets stand out",
        f"On {what} that the classifier was not trained on.",
        figure=figure,
    )


def _plot_roc(axes: Axes, model: Model) -> None:
    scores, is_target = model.held_out
    false_positives, true_positives, _ = roc_curve(is_target, scores)
    axes.plot(false_positives, true_positives)
    axes.plot([0, 1], [0, 1], ":", c="gray")  # Chance.
    axes.set(xlabel="false positives", ylabel="true positives", title=f"ROC, AUC {model.auc:.3f}")


def _plot_scores(axes: Axes, model: Model) -> None:
    scores, is_target = model.held_out
    low, high = np.percentile(scores, HISTOGRAM_PERCENTILES)
    bins = np.histogram_bin_edges(np.clip(scores, low, high), HISTOGRAM_BINS).tolist()
    axes.hist(scores[~is_target], bins, density=True, color="lightgray", label="non-target")
    axes.hist(scores[is_target], bins, density=True, histtype="step", lw=2, label="target")
    axes.set(xlabel="score", ylabel="density", title="Score distributions")
    axes.legend()
