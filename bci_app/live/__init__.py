"""A live run: the session process's loop, and its links to the amplifier, planner and display."""
