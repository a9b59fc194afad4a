"""`python -m bci_app`, which is the same as the `bci` command."""

import sys

if __name__ == "__main__":
    if not sys.flags.safe_path:
        del sys.path[0]  # The current folder may have a `stimuli` or a `calibration` of its own.
    from bci_app.cli import main

    main()
