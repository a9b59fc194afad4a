"""A live run: the session process's loop, and its links to the amplifier, the planner and the display."""
