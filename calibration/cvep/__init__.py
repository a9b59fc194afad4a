"""The c-VEP decoder: from EEG under coded flicker to evidence for each key's code.

It works by reconvolution (Thielen et al. 2021).
"""
