# SPDX-License-Identifier: GPL-3.0-or-later
# What the checks of `./run systems` share. Each is sourced by ./run, with a folder $work of its own.

export CCACHE_DIR=$root/build/ccache

# Configures into $work/out with the options given, and builds all and the C++ tests.
build_with_tests() {
    cmake -S "$root" -B "$work/out" -G Ninja -Wno-dev -DCMAKE_INSTALL_MESSAGE=NEVER \
        -DCMAKE_CXX_COMPILER_LAUNCHER=ccache "$@"
    cmake --build "$work/out" --parallel "$(nproc)" --target all unit-tests
}

# Does what the README tells a new user to do, with the Python and the command that are on PATH.
first_steps() (
    cd "$(mktemp -d -p "$work")"
    python "$root/examples/make_capture.py" capture.npy
    poltrack recover capture.npy --sample-rate 80G --reference capture-sent.npy
    python "$root/examples/link.py"
    rm -r "$PWD"
)

# Runs every $1-th Python test. The other arguments go to pytest.
python_tests() {
    PYTHONPATH=$root/tests/systems${PYTHONPATH:+:$PYTHONPATH} \
        python -m pytest -q -n "$(nproc)" --dist worksteal -p sampling --every "$@"
}

find_micromamba() {
    if ! command -v micromamba >/dev/null; then
        echo "This check needs micromamba on PATH. Debian has no package of it." >&2
        exit 1
    fi
}

# Runs a command of micromamba with no channel but conda-forge.
from_conda_forge() {
    micromamba "$@" --yes --quiet --override-channels -c conda-forge
}

activate() {
    set +u # The packages' own scripts read variables that are not set.
    eval "$(micromamba shell activate --shell bash "$1")"
}

# Installs what the tests need, and the packages given. Only pip has those for two kinds of file.
add_test_packages() {
    from_conda_forge install -p "$CONDA_PREFIX" --freeze-installed \
        pytest pytest-timeout pytest-xdist hypothesis distributed gnuradio-zeromq pip "$@"
    python -m pip install --quiet sigmf "RigolWFM>=1.6,<2" "kaitaistruct>=0.11"
}
