# SPDX-License-Identifier: GPL-3.0-or-later
"""`python -m gnuradio.poltrack` is the `poltrack` command."""

import sys

from ._cli import main

sys.exit(main())
