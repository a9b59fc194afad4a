"""A reader for each file format.

Each returns the file's content as a `Stored`, which `drivers/files.py` turns into a recording.
"""
