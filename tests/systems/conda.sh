# SPDX-License-Identifier: GPL-3.0-or-later
# Builds the recipe from the last commit, and uses the package in a new environment.

find_micromamba
apt_install git xvfb xauth
# The solver may pair GNU Radio's Qt 5 with a Qwt for Qt 6, and then its own sinks abort.
desktop=(gnuradio-grc gnuradio-qtgui "qwt=6.3.0=*_0")
[[ -d $work/tools ]] || from_conda_forge create -p "$work/tools" conda-build
rm -rf "$work/env" "$work/channel"

# The package is for the Python that a new environment with Companion gets.
from_conda_forge create -p "$work/env" "${desktop[@]}"
python_version=$("$work/env/bin/python" -c 'import sysconfig; print(sysconfig.get_python_version())')
CPU_COUNT=$(nproc) micromamba run -p "$work/tools" conda-build .conda/recipe --python "$python_version" \
    --override-channels -c conda-forge --no-anaconda-upload --croot "$work/scratch" --output-folder "$work/channel"
from_conda_forge install -p "$work/env" -c "file://$work/channel" gnuradio-poltrack

activate "$work/env"
first_steps
(
    # Companion must find the blocks unaided, and what it generates must run.
    cd "$work"
    export HOME=$work
    grcc "$CONDA_PREFIX/share/gnuradio/examples/poltrack/analyzer_qt.grc"
    status=0
    QT_QPA_PLATFORM=offscreen timeout --foreground -k 20 10 python analyzer_qt.py || status=$?
    ((status == 124)) # It has run until it was stopped.
)
add_test_packages gnuradio-soapy gnuradio-uhd # The examples for SDRs are only compiled.
python_tests 8 "$@"
