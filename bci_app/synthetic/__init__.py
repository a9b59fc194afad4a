"""The simulated subject: what they want, and how they respond."""
