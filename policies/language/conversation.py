"""What the subject and their partner have said lately."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

MOST_TURNS, LONGEST_TURN = 4, 300


@dataclass(frozen=True)
class Turn:
    words: str
    is_own: bool


@dataclass(frozen=True)
class Conversation:
    turns: tuple[Turn, ...] = ()
    said: int = 0
    """How much of the subject's text came before their present turn."""

    @classmethod
    def of(cls, text: str, heard: Sequence[tuple[int, str]]) -> "Conversation":
        """From the subject's text, a line for each message, and the partner's words, each with its place in that."""
        ends = [(line.end(), "") for line in re.finditer("\n", text)][-MOST_TURNS:]
        turns, start = [], 0
        for place, words in sorted([*ends, *heard], key=lambda cut: cut[0]):
            turns += [
                Turn(one_line(text[start:place].strip().rpartition("\n")[2]), True),
                Turn(one_line(words), False),
            ]
            start = place
        return cls(tuple(turn for turn in turns if turn.words)[-MOST_TURNS:], min(start, len(text)))


def one_line(words: str) -> str:
    """The end of some words, with nothing in it that could steer a terminal or start another turn."""
    return " ".join("".join(c if c.isprintable() else " " for c in words).split())[-LONGEST_TURN:]
