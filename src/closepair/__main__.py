"""`python -m closepair` is the `closepair` command."""

import sys

from closepair.cli import main

sys.exit(main())
