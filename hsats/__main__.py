"""The entry point of `python -m hsats`, which is the same as the command `hsats`."""

import sys

from hsats.cli import main

sys.exit(main())
