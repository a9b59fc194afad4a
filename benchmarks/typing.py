"""What each aid adds to typing speed, in simulation on recorded test responses."""

from statistics import fmean

from benchmarks.data import subjects
from benchmarks.speed import speed
from benchmarks.tables import table

PHRASES = 20
PLAIN = {"policy": "row-column", "words": 0}
SET_UPS = {
    "row-column, 10 fixed rounds, no language model": PLAIN | {"rounds": 10, "language": "none"},
    "row-column, early stop, no language model": PLAIN | {"language": "none"},
    "row-column, early stop, language model": PLAIN,
    "RSVP, early stop, language model": {"paradigm": "rsvp", "words": 0},
    "`groups`, early stop, language model": {"words": 0},
    "the defaults, by time since target": {"time_since_target": True},
    "row-column with the same aids, by time since target": {
        "policy": "row-column",
        "time_since_target": True,
    },
}


def mean_and_range(**settings: object) -> str:
    """Correct characters a minute over the `p300/` subjects, with the n-gram unless told."""
    settings = {"count": PHRASES, "language_model": "ngram"} | settings
    speeds = [speed(subject, **settings) for subject in subjects("p300")]
    return f"**{fmean(speeds):.1f}** ({min(speeds):.1f} to {max(speeds):.1f})"


def run() -> str:
    rows = [[name, mean_and_range(**settings)] for name, settings in SET_UPS.items()]
    return table(["set-up", "correct characters a minute"], rows)
