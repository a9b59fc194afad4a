"""What is read from a typing session afterwards: its measures, replay and report."""
