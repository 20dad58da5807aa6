# SPDX-License-Identifier: GPL-3.0-or-later
if(POLTRACK_SANITIZE)
    add_compile_options(${seldom_run})
else()
    set(unless_sanitized EXCLUDE_FROM_ALL) # known to the linter, but not built
endif()
add_executable(random-streams ${unless_sanitized} sanitizers/random_streams.cc)
target_link_libraries(random-streams PRIVATE gnuradio-poltrack)
add_executable(stress ${unless_sanitized} sanitizers/stress.cc)
target_link_libraries(stress PRIVATE gnuradio-poltrack gnuradio::gnuradio-blocks)
add_executable(link-example EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/examples/cpp/link.cc) # likewise
target_link_libraries(link-example PRIVATE gnuradio-poltrack gnuradio::gnuradio-blocks)

# Boost.Test comes with GNU Radio's development files. The tests are built only to be run.
find_package(Boost CONFIG QUIET COMPONENTS unit_test_framework)
if(TARGET Boost::unit_test_framework)
    file(GLOB unit_test_files CONFIGURE_DEPENDS cpp/*.cc)
    add_executable(unit-tests EXCLUDE_FROM_ALL ${unit_test_files})
    target_include_directories(unit-tests PRIVATE ${PROJECT_SOURCE_DIR}/lib)
    target_compile_options(unit-tests PRIVATE -O0) # they run for less time than optimizing takes
    target_link_libraries(unit-tests PRIVATE gnuradio-poltrack Boost::unit_test_framework)
    set_target_properties(unit-tests PROPERTIES UNITY_BUILD ${POLTRACK_UNITY})
    add_test(NAME build-unit-tests
             COMMAND ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR} --target unit-tests)
    add_test(NAME unit-tests COMMAND unit-tests)
    set_tests_properties(build-unit-tests PROPERTIES FIXTURES_SETUP built RUN_SERIAL ON)
    set_tests_properties(unit-tests PROPERTIES FIXTURES_REQUIRED built)
endif()
if(NOT POLTRACK_PYTHON)
    return()
endif()

# The tests run on an installation inside the build folder, so that they need no `make install`.
set(staged "${CMAKE_CURRENT_BINARY_DIR}/staged")
add_test(NAME stage
         COMMAND ${CMAKE_COMMAND} --install ${PROJECT_BINARY_DIR} --prefix ${staged} --component Unspecified)
set_tests_properties(stage PROPERTIES FIXTURES_SETUP staged)

file(GLOB_RECURSE test_files CONFIGURE_DEPENDS test_*.py)
list(FILTER test_files EXCLUDE REGEX "/test_(cpp|install|sanitizers)[.]py$") # those run builds of their own
foreach(test_file ${test_files})
    get_filename_component(name ${test_file} NAME_WE)
    add_test(NAME ${name} COMMAND ${Python_EXECUTABLE} -m pytest -q -p no:cacheprovider ${test_file})
    set_tests_properties(${name} PROPERTIES
        FIXTURES_REQUIRED staged
        TIMEOUT 900
        ENVIRONMENT "PYTHONPATH=${staged}/${POLTRACK_PYTHON_DIR}")
endforeach()
