"""Samples in from amplifiers and files.

Past here there is one clock, LSL's, and one unit, microvolts.
"""
