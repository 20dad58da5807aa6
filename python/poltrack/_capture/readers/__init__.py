# SPDX-License-Identifier: GPL-3.0-or-later
"""A module for each kind of file, which fills a `Contents`, and what some of them share."""
