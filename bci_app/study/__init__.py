"""Many sessions as one study: its protocol, a row for each session, and the comparison of its conditions."""
