"""How good a model is, as the report of any calibration shows it."""

import numpy as np
from sklearn.metrics import roc_curve

from bci_app.reporting.sections import Section, figure_with
from calibration.model import Model


def auc_figure(model: Model) -> dict[str, str]:
    return {"AUC ({:.2f} to {:.2f})".format(*model.auc_interval): f"{model.auc:.2f}"}


def separation(model: Model, what: str) -> Section:
    figure, (roc, spread) = figure_with(2)
    scores, labels = model.held_out
    roc.plot(*roc_curve(labels, scores)[:2])
    roc.plot([0, 1], [0, 1], ":", c="gray")
    roc.set(xlabel="false positives", ylabel="true positives", title=f"ROC, AUC {model.auc:.3f}")
    bins = np.histogram_bin_edges(np.clip(scores, *np.percentile(scores, [0.5, 99.5])), 40)
    spread.hist(scores[~labels], bins, density=True, color="lightgray", label="non-target")
    spread.hist(scores[labels], bins, density=True, histtype="step", lw=2, label="target")
    spread.set(xlabel="score", ylabel="density", title="Score distributions")
    spread.legend()
    return Section(
        "How well targets stand out",
        f"On {what} that the classifier was not trained on.",
        figure=figure,
    )
