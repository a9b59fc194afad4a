"""What a report is made of, and the parts that every kind has."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bci_app.store.session import Session
from drivers.monitor import quality_of
from drivers.recording import Recording

SAMPLED_SECONDS = 10


@dataclass
class Section:
    """A heading in a report, with any of a paragraph, a plot and a table."""

    title: str
    words: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    figure: Figure | None = None

    def image(self) -> str:
        """As base64 PNG."""
        assert self.figure is not None
        buffer = io.BytesIO()
        self.figure.savefig(buffer, format="png", dpi=90)
        return base64.b64encode(buffer.getvalue()).decode()


@dataclass
class Findings:
    """A report's content: a one-sentence verdict, whether it is `good` news, headline figures, and sections."""

    verdict: str
    good: bool
    figures: dict[str, str] = field(default_factory=dict)
    sections: list[Section] = field(default_factory=list)


def figure_with(count: int, height: float = 3.2) -> tuple[Figure, Any]:
    figure = Figure((10, height), layout="constrained")
    return figure, figure.subplots(1, count, squeeze=False)[0]


def literal(text: str) -> str:
    """Matplotlib would read text between dollar signs as mathematics."""
    return text.replace("$", r"\$")


def percent(share: float | None) -> str:
    return "n/a" if share is None else f"{share:.0%}"


def channels(recording: Recording, left_out: Sequence[str] = ()) -> list[Section]:
    if recording.seconds < 1:
        return []
    middle, reach = len(recording.times) // 2, round(SAMPLED_SECONDS * recording.signal.rate_hz / 2)
    quality = quality_of(
        recording.signal, recording.samples[max(0, middle - reach) : middle + reach]
    )
    rows = [
        (
            name,
            *(
                "" if size is None else f"{size:.1f}"
                for size in (quality.rms_uv[name], quality.hum_uv[name])
            ),
            quality.bad.get(name, "good") + ("; left out of the model" if name in left_out else ""),
        )
        for name in recording.signal.channels
    ]
    words = f"Over {SAMPLED_SECONDS} s from the middle of the session."
    return [
        Section("Channel quality", words, ("channel", "RMS (µV)", "mains hum (µV)", "state"), rows)
    ]


def timing(session: Session) -> Section:
    gaps, answers = session.of_kind("gap"), session.of_kind("evidence") + session.of_kind("window")
    latencies = 1000 * np.array([event.get("latency", 0.0) for event in answers])
    rows = [
        (
            "gaps in the EEG",
            f"{len(gaps)}, of {sum(gap.get('seconds', 0) for gap in gaps):.2f} s in all",
        ),
        (
            "epochs that gave no evidence",
            sum(event["evidence"] is None for event in answers)
            if session.task != "calibrate"
            else "n/a",
        ),
        ("slots that the planner missed", len(session.of_kind("missed"))),
        ("dropped frames", sum(event["frames"] for event in session.of_kind("dropped"))),
        ("times on hold", sum(bool(event["reasons"]) for event in session.of_kind("hold"))),
        ("offset from flip to light", f"{1000 * session.settings.offset_seconds:.1f} ms"),
    ]
    if len(latencies) and not session.settings.fast:
        rows.append(
            (
                "from epoch to decision",
                "{:.1f} ms median, {:.1f} ms p99".format(*np.percentile(latencies, [50, 99])),
            )
        )
    return Section(
        "Timing", "This run kept a virtual clock." if session.settings.fast else "", rows=rows
    )
