"""What every typing paradigm shares: the speller, its tasks, layouts, language data and metrics."""
