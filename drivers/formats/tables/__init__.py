"""EEG that is stored as a table of text, such as CSV."""
