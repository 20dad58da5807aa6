# SPDX-License-Identifier: GPL-3.0-or-later
# A build with Clang, against Debian's GNU Radio, which GCC has compiled.

apt_install "${build_packages[@]}" "${test_packages[@]}" clang
pip_install cluster dev
build_with_tests -DCMAKE_C_COMPILER=clang -DCMAKE_CXX_COMPILER=clang++ -DPOLTRACK_PYTHON_DIR=python \
    -DCMAKE_INSTALL_PREFIX="$work/prefix" -DPython_EXECUTABLE="$venv/bin/python"
cmake --install "$work/out"
export PATH=$work/prefix/bin:$venv/bin:$PATH PYTHONPATH=$work/prefix/python
# The checkout's own build may be in .venv too.
[[ $(python -c 'from gnuradio import poltrack; print(poltrack.__file__)') == "$work"/* ]]
first_steps
"$work/out/tests/unit-tests" --report_level=short
python_tests 15 "$@"
