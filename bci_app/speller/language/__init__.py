"""The language models that the speller can use, and the process that runs a slow one."""
