"""The public functions, one file for each. `bci_app` exports them, and `bci` calls them."""
