"""The speller's planner: building the policy and stopping rule that the settings name."""
