# SPDX-License-Identifier: GPL-3.0-or-later
# The tests run on an installation inside the build folder, so that they need no `make install`.
set(staged "${CMAKE_CURRENT_BINARY_DIR}/staged")
add_test(NAME stage COMMAND ${CMAKE_COMMAND} -DCMAKE_INSTALL_PREFIX=${staged} -DCMAKE_INSTALL_COMPONENT=Unspecified
                            -P ${PROJECT_BINARY_DIR}/cmake_install.cmake)
set_tests_properties(stage PROPERTIES FIXTURES_SETUP staged)

file(GLOB test_files CONFIGURE_DEPENDS test_*.py)
foreach(test_file ${test_files})
    get_filename_component(name ${test_file} NAME_WE)
    add_test(NAME ${name} COMMAND ${Python_EXECUTABLE} -m pytest -q -p no:cacheprovider -m "not install" ${test_file})
    set_tests_properties(${name} PROPERTIES
        FIXTURES_REQUIRED staged
        SKIP_RETURN_CODE 5 # pytest selected no test
        TIMEOUT 900
        ENVIRONMENT "PYTHONPATH=${staged}/${POLTRACK_PYTHON_DIR}")
endforeach()
