"""`python -m subtick` is the `subtick` command."""

import sys

from subtick.cli import main

if __name__ == "__main__":
    sys.exit(main())
