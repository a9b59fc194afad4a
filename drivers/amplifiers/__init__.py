"""Amplifiers. An `AmplifierLink` fetches one device's raw samples; `Amplifier` makes them EEG."""
