"""The speller with no EEG or clock: each flash draws its evidence, and slots count the time."""
