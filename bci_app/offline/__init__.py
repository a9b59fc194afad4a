"""What replay and simulation share: opening recordings, driving a planner with no clock, and statistics."""
