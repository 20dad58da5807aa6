# SPDX-License-Identifier: GPL-3.0-or-later
"""Random links with their limits and verdicts, for the benchmarks and the tests alike."""
