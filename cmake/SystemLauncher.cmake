# SPDX-License-Identifier: GPL-3.0-or-later
# A package must run on the system's Python, even if it was built from a virtual environment.
file(GLOB_RECURSE launcher "${CPACK_TEMPORARY_DIRECTORY}/*/bin/poltrack")
file(READ "${launcher}" script)
string(REGEX REPLACE "^#![^\n]*" "#!${CPACK_POLTRACK_PYTHON}" script "${script}")
file(WRITE "${launcher}" "${script}")
