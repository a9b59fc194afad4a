"""Amplifiers. An `AmplifierLink` only fetches one device's samples; `Amplifier` does the rest for all of them."""
