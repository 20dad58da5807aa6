# SPDX-License-Identifier: GPL-3.0-or-later
# A package serves the system's Python, whichever one and whichever prefix it was built for.
file(GLOB_RECURSE launcher "${CPACK_TEMPORARY_DIRECTORY}/*/bin/poltrack")
get_filename_component(prefix "${launcher}/../.." ABSOLUTE)
set(system_dir lib/python3/dist-packages) # as deep as any other, so relative paths still hold

file(READ "${launcher}" script)
string(REGEX REPLACE "^#![^\n]*" "#!${CPACK_POLTRACK_PYTHON}" script "${script}")
string(REPLACE "${CPACK_POLTRACK_PYTHON_DIR}" "${system_dir}" script "${script}")
file(WRITE "${launcher}" "${script}")

if(NOT CPACK_POLTRACK_PYTHON_DIR STREQUAL system_dir)
    file(MAKE_DIRECTORY "${prefix}/lib/python3")
    file(RENAME "${prefix}/${CPACK_POLTRACK_PYTHON_DIR}" "${prefix}/${system_dir}")
    get_filename_component(emptied "${prefix}/${CPACK_POLTRACK_PYTHON_DIR}" DIRECTORY)
    execute_process(COMMAND rmdir "${emptied}" ERROR_QUIET)
endif()
