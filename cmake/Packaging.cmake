# SPDX-License-Identifier: GPL-3.0-or-later
include(CMakePackageConfigHelpers)

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-poltrack)
install(EXPORT gnuradio-poltrack NAMESPACE gnuradio:: FILE gnuradio-poltrackTargets.cmake DESTINATION ${config_dir})
write_basic_package_version_file(gnuradio-poltrackConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/gnuradio-poltrackConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-poltrackConfigVersion.cmake
        DESTINATION ${config_dir})
install(DIRECTORY include/gnuradio TYPE INCLUDE)
install(FILES README.md MANIFEST.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC)

add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-poltrack maintainers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio, python3-numpy, python3-scipy, python3-matplotlib, python3-h5py, python3-pyqtgraph, python3-threadpoolctl, python3-tqdm")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-cloudpickle, python3-distributed, python3-sigmf")
set(CPACK_PRE_BUILD_SCRIPTS ${PROJECT_SOURCE_DIR}/cmake/SystemPython.cmake)
set(CPACK_POLTRACK_PYTHON "${gnuradio_python}")
set(CPACK_POLTRACK_PYTHON_DIR "${POLTRACK_PYTHON_DIR}")
include(CPack)
