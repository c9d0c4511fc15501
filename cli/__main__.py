"""This makes `python -m wavetank.cli` work, for when the `wavetank` script is not on the PATH."""

import sys

from .main import main

sys.exit(main())
