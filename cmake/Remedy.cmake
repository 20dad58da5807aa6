# SPDX-License-Identifier: GPL-3.0-or-later
# How to get what is missing depends on where GNU Radio comes from.

# Sets `result` to conda, apt or other. Without GNU Radio, the active environment decides.
function(find_package_source result)
    set(folder "$ENV{CONDA_PREFIX}")
    if(Gnuradio_DIR)
        string(REGEX REPLACE "(/Library)?/lib[^/]*/([^/]+/)?cmake/gnuradio$" "" folder "${Gnuradio_DIR}")
    endif()
    if(folder AND IS_DIRECTORY "${folder}/conda-meta")
        set(${result} conda PARENT_SCOPE)
    elseif(EXISTS /etc/debian_version)
        set(${result} apt PARENT_SCOPE)
    else()
        set(${result} other PARENT_SCOPE)
    endif()
endfunction()

function(stop_with_remedy problem apt_package conda_package)
    find_package_source(source)
    if(source STREQUAL conda)
        set(remedy "Run `conda install -c conda-forge ${conda_package}`")
    elseif(source STREQUAL apt)
        set(remedy "Run `sudo apt install ${apt_package}`")
    else()
        set(remedy "Install it, with its headers, from where you get GNU Radio")
    endif()
    message(FATAL_ERROR "${problem} ${remedy}, and configure an empty build folder again.")
endfunction()
