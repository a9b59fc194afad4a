"""EEG to evidence: filters, epochs, classifiers, score models and model files.

Samples are (samples, channels) in microvolts, and epochs are (epochs, channels, points). Times are
in seconds. Evidence is a log-likelihood ratio, in nats.
"""
