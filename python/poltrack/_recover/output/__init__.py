# SPDX-License-Identifier: GPL-3.0-or-later
"""What a report becomes: text, tables, pages and files."""
