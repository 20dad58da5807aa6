# SPDX-License-Identifier: GPL-3.0-or-later
# Where this Python looks below the prefix: dist-packages for Debian's own, and
# site-packages elsewhere.
if(NOT POLTRACK_PYTHON_DIR)
    execute_process(
        COMMAND "${Python_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/cmake/python_dir.py" "${CMAKE_INSTALL_PREFIX}"
        OUTPUT_VARIABLE POLTRACK_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE
        COMMAND_ERROR_IS_FATAL ANY)
    set(POLTRACK_PYTHON_DIR "${POLTRACK_PYTHON_DIR}" PARENT_SCOPE)
endif()
set(package_dir "${POLTRACK_PYTHON_DIR}/gnuradio/poltrack")

# The parts find each other by relative paths, so that an installation works at any prefix.
function(path_between result from to)
    cmake_path(ABSOLUTE_PATH from BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}" NORMALIZE)
    cmake_path(ABSOLUTE_PATH to BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}" NORMALIZE)
    file(RELATIVE_PATH path "${from}" "${to}")
    set(${result} "${path}" PARENT_SCOPE)
endfunction()
path_between(library_from_package "${package_dir}" "${CMAKE_INSTALL_LIBDIR}")
path_between(data_from_package "${package_dir}" "${CMAKE_INSTALL_DATADIR}")
path_between(python_from_bin "${CMAKE_INSTALL_BINDIR}" "${POLTRACK_PYTHON_DIR}")

file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${binding_sources})
target_include_directories(_native PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_options(_native PRIVATE $<$<CONFIG:Release>:-O1>) # nothing here is hot
target_compile_definitions(_native PRIVATE ${pybind11_tag_definitions})
target_link_libraries(_native PRIVATE gnuradio-poltrack)
set_target_properties(_native PROPERTIES
    UNITY_BUILD ${POLTRACK_UNITY}
    INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>/${library_from_package}")

configure_file(_build.py.in _build.py @ONLY)
install(TARGETS _native DESTINATION ${package_dir})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_build.py DESTINATION ${package_dir})
install(DIRECTORY ./ DESTINATION ${package_dir}
        FILES_MATCHING PATTERN *.py PATTERN *.pyi PATTERN py.typed
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)

if(NOT SKBUILD) # pip makes its own launcher
    configure_file(${PROJECT_SOURCE_DIR}/apps/poltrack.in poltrack @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/poltrack TYPE BIN)
endif()
