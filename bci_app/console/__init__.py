"""The operator's web page. Each run has its own process, and is watched only through its files."""
