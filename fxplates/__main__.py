"""`python -m fxplates` is the `fxplates` command."""

import sys

from fxplates.cli import main

sys.exit(main())
