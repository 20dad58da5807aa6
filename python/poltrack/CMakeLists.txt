# SPDX-License-Identifier: GPL-3.0-or-later
# Where this Python looks below the prefix: dist-packages for Debian's own, and
# site-packages elsewhere.
execute_process(
    COMMAND "${Python_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/cmake/python_dir.py" "${CMAKE_INSTALL_PREFIX}"
    OUTPUT_VARIABLE default_python_dir OUTPUT_STRIP_TRAILING_WHITESPACE
    COMMAND_ERROR_IS_FATAL ANY)
if(NOT POLTRACK_PYTHON_DIR)
    set(POLTRACK_PYTHON_DIR "${default_python_dir}")
endif()
set(package_dir "${POLTRACK_PYTHON_DIR}/gnuradio/poltrack")

pybind11_add_module(_native NO_EXTRAS
    bindings/conversions.cc
    bindings/internals.cc
    bindings/link.cc
    bindings/module.cc
    bindings/stages.cc
    bindings/trackers.cc)
target_include_directories(_native PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_options(_native PRIVATE $<$<CONFIG:Release>:-O1>) # nothing here is hot
target_link_libraries(_native PRIVATE gnuradio-poltrack)

file(RELATIVE_PATH library_from_package "/${package_dir}" "/${CMAKE_INSTALL_LIBDIR}")
file(RELATIVE_PATH python_from_bin "/${CMAKE_INSTALL_BINDIR}" "/${POLTRACK_PYTHON_DIR}")
set(POLTRACK_PYTHON_DIR "${POLTRACK_PYTHON_DIR}" PARENT_SCOPE)
set(POLTRACK_PYTHON_FROM_BIN "${python_from_bin}" PARENT_SCOPE)
set_target_properties(_native PROPERTIES
    UNITY_BUILD ${POLTRACK_UNITY}
    INSTALL_RPATH "$ORIGIN/${library_from_package}")

install(TARGETS _native DESTINATION ${package_dir})
install(DIRECTORY ./ DESTINATION ${package_dir}
        FILES_MATCHING PATTERN *.py PATTERN *.pyi PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
