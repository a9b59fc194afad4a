"""Simulated EEG: a synthetic head, or the twin of a recorded subject."""
