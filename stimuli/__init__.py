"""What the subject sees and hears: a PsychoPy window or a terminal, sounds, and speech.

A display is told what to flash, and never why.
"""
