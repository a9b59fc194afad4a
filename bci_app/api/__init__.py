"""The public functions, one file for each. `bci_app` exports them, and the `bci` command calls them."""
