"""The speller with no EEG and no clock: each flash draws its evidence, and time is counted in slots."""
