"""The P300 decoder: its classifiers, score models, training and self-training."""
