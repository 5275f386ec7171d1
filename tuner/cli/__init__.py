"""The `tuner` command."""

import sys

from tuner.installation import hidden_package

__all__ = ["main"]


def main() -> None:
    if message := hidden_package():
        sys.stderr.write(f"error: {message}\n")
        sys.exit(2)
    from tuner.cli.app import run

    run()
