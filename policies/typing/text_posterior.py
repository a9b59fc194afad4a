"""A posterior over the text that the subject means, which carries evidence from one selection to the next."""

from collections.abc import Callable

import numpy as np

from policies.arrays import FloatArray

MEMORY = 16
"""Characters further back than this are taken to be right."""


class TextPosterior:
    """A tree of texts. Its prior is the language model's, and each selection reweighs its branches.

    Every selection says something of the intended text: that it goes on with one character, or, for
    backspace, that it left the typed text earlier. So evidence for a letter's rivals is still there once the
    letter is deleted, and a word that was suggested and passed over becomes less likely.
    """

    def __init__(self, characters: str, chances: Callable[[str], FloatArray]) -> None:
        self._index = {character: index for index, character in enumerate(characters)}
        self._chances = chances
        self._nodes: dict[str, FloatArray] = {}
        """For each prefix that evidence has touched, the posterior of the character after it."""
        self._root = 0
        self._text = ""

    def settle(self, text: str) -> None:
        """Take `text` to be right, and drop all evidence for other texts."""
        self._nodes, self._root, self._text = {}, len(text), text

    def move_to(self, text: str) -> None:
        """Note that the typed text is now `text`, and drop the branches that are too old to matter."""
        self._text = text
        self._root = max(min(self._root, len(text)), len(text) - MEMORY)
        kept = text[: max(0, self._root - MEMORY)]
        self._nodes = {
            prefix: node for prefix, node in self._nodes.items() if prefix.startswith(kept)
        }

    def after(self, prefix: str) -> FloatArray:
        """The probability of each next character, if the intended text starts with `prefix`."""
        node = self._nodes.get(prefix)
        return self._chances(prefix) if node is None else node

    def continues(self, addition: str) -> float:
        """The probability that the text goes on with `addition`, if it is right so far."""
        return self._chance(self._text + addition, len(self._text))

    def is_right(self) -> float:
        """The probability that the intended text starts with what was typed."""
        return self._chance(self._text, self._root)

    def chances_at(self, text: str, additions: list[str]) -> FloatArray | None:
        """For an earlier `text`: the probability that the intended one goes on from it with each of `additions`.

        The empty addition gives the probability of `text` itself. None if `text` is too old to be in doubt.
        """
        if len(text) < self._root or not text.startswith(self._text[: self._root]):
            return None
        right = self._chance(text, self._root)
        return np.array([right * self._chance(text + added, len(text)) for added in additions])

    def reweigh(self, additions: dict[str, float], characters: FloatArray, wrong: float) -> None:
        """Apply Bayes' rule for one selection.

        The likelihoods are for the intended text going on with each character (`characters`), and for the typed
        text being `wrong`. Going on with one of `additions` multiplies the likelihood by its factor.
        """
        text = self._text
        joint = self.after(text) * characters
        for addition, factor in additions.items():
            joint[self._index[addition[0]]] *= self._scale(text + addition, factor, len(text) + 1)
        self._nodes[text] = joint / joint.sum()
        self._scale(text, joint.sum() / wrong, self._root)

    def _chance(self, path: str, start: int) -> float:
        chance = 1.0
        for end in range(start, len(path)):
            if path[end] in self._index:
                chance *= float(self.after(path[:end])[self._index[path[end]]])
        return chance

    def _scale(self, path: str, factor: float, start: int) -> float:
        """Multiply the weight of the texts that start with `path`; return the factor for its first `start`."""
        for end in range(len(path) - 1, start - 1, -1):
            if path[end] in self._index:
                node = self.after(path[:end]).copy()
                node[self._index[path[end]]] *= factor
                factor = float(node.sum())
                self._nodes[path[:end]] = np.maximum(node / factor, 1e-12)
        return factor
