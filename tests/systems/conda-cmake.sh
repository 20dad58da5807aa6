# SPDX-License-Identifier: GPL-3.0-or-later
# A plain CMake build in a conda environment that has GNU Radio's core, without Companion.

find_micromamba
apt_install ccache
[[ -d $work/env ]] || from_conda_forge create -p "$work/env" \
    gnuradio-core cxx-compiler c-compiler cmake ninja pkg-config pybind11 libhwy eigen libboost-devel gmp \
    scipy matplotlib-base h5py pyqtgraph threadpoolctl tqdm cloudpickle
activate "$work/env"
build_with_tests -DCMAKE_INSTALL_PREFIX="$CONDA_PREFIX"
cmake --install "$work/out"
first_steps
"$work/out/tests/unit-tests" --report_level=short
add_test_packages pyqt=5
python_tests 3 --ignore-glob="*/test_examples.py" "$@"
