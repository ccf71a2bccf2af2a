"""`python -m monitor` is the `bedside` command."""

import sys

from monitor.cli import program

if __name__ == "__main__":
    sys.exit(program())
