"""Run the command as a program of its own: ``lifefit``, or ``python -m lifefit``."""

import gc

from lifefit.cli import main


def run() -> None:
    """Run the command, and spare it a fifth of a short run in looking for garbage."""
    gc.freeze()  # What has been imported lives to the end.
    gc.set_threshold(200_000)
    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
