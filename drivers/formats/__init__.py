"""A reader for each file format. Each gives the content as it is `Stored`; `drivers/files.py` does the rest."""
