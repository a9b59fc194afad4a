"""From raw samples to epochs that a classifier can trust."""
