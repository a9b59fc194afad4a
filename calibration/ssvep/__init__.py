"""SSVEP: from a window of EEG to evidence for each LED. Windows are (windows, channels, points)."""
