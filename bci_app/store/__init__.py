"""What is kept on disk: subjects, and their sessions. docs/files.md gives the formats."""
