"""The loop's links to the outside: child processes, amplifiers and LSL streams."""
