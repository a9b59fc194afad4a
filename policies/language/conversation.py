"""What the subject and their partner have said lately."""

from dataclasses import dataclass

MOST_TURNS, LONGEST_TURN = 4, 300


@dataclass(frozen=True)
class Turn:
    words: str
    is_own: bool


@dataclass(frozen=True)
class Conversation:
    turns: tuple[Turn, ...] = ()
    said: str = ""
    """The start of the subject's present text, if that is among the turns already."""

    def unsaid(self, text: str) -> str:
        return text.removeprefix(self.said)

    def after_saying(self, text: str) -> "Conversation":
        """With the subject's `text` so far as a turn of theirs."""
        return Conversation(self._with(self.unsaid(text), is_own=True), text)

    def after_hearing(self, words: str) -> "Conversation":
        return Conversation(self._with(words, is_own=False), self.said)

    def _with(self, words: str, *, is_own: bool) -> tuple[Turn, ...]:
        return (*self.turns, Turn(words, is_own))[-MOST_TURNS:] if (words := one_line(words)) else self.turns


def one_line(words: str) -> str:
    """The end of some words, with nothing in it that could steer a terminal or start another turn."""
    return " ".join("".join(c if c.isprintable() else " " for c in words).split())[-LONGEST_TURN:]
