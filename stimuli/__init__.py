"""What the subject sees: a PsychoPy window, or a stand-in in the terminal. It is not told why it flashes."""
