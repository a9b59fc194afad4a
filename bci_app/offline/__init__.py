"""What replay and simulation share: recordings, a planner driven with no clock, and statistics."""
