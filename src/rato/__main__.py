"""`python -m rato` is the `rato` command."""

import sys

from rato.cli import main

if __name__ == "__main__":
    sys.exit(main())
