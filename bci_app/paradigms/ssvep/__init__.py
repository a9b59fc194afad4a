"""The SSVEP paradigm: its training, live control, replay and simulation, around one `Controller`."""
