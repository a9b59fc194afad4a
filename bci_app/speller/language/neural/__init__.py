"""The neural language model: fetching it, converting it, and running it on the CPU."""
