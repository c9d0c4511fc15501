"""`python -m wavetank.cli`, for when the script is not on the PATH."""

import sys

from .main import main

sys.exit(main())
