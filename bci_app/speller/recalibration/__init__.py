"""Recalibration without an operator: a marked key gives labels, and a fresh model is fitted."""
