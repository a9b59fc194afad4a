"""Model files, which hold arrays and JSON, and never a pickle."""
