"""The SSVEP decoder: from a window of EEG to evidence for each LED.

Windows are (windows, channels, points). A window's *state* is the index of the LED that was
attended in it, or `REST` or `BASELINE`.
"""
