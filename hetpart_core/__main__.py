"""Runs the command line as `python -m hetpart_core`."""

import sys

from hetpart_core.cli import main

sys.exit(main())
