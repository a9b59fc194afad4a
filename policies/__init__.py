"""Evidence to action: the belief, the choice of the next flash, and when to stop.

Nothing here knows of EEG, clocks or files. Time is counted in slots, and an item is an index.
"""
