"""The keyboard, the typed text, and the prior over the keys on offer."""
