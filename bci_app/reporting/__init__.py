"""What reports are made of, whatever the paradigm: sections, plots and the page."""
