"""Many sessions as one study: its protocol, its table of sessions, and its compared conditions."""
