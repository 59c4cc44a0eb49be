"""``python -m hamsim_compiler`` is the ``hamsim`` command."""

import sys

from hamsim_compiler.cli.main import main

sys.exit(main())
