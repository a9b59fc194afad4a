"""Self-training during a run: a worker process, and the session's client of it."""
