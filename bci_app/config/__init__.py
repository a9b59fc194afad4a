"""Every setting, and where its value comes from: presets, device profiles, files and flags."""
