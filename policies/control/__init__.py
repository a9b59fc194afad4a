"""Turning a belief about lights into commands."""
