"""The operator's web page. Each run has a process of its own, and is watched only through its files."""
