"""`python -m mpmlopt`."""

import sys

from mpmlopt.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
