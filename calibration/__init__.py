"""EEG to evidence: filters, epochs, classifiers, score models and model files.

Samples are (samples, channels) in microvolts, epochs are (epochs, channels, points), times are in seconds.
"""
