"""c-VEP: from EEG under coded flicker to evidence for each code, by reconvolution (Thielen et al. 2021)."""
