# SPDX-License-Identifier: GPL-3.0-or-later
# The C++ tests and the C++ example, built by Debian's cross compiler and run under qemu-user.

apt_install ccache cmake ninja-build pkg-config g++-aarch64-linux-gnu qemu-user
sysroot=$work/sysroot

# Debian's arm64 packages are only unpacked. apt gets lists of its own, so the system stays as it is.
if [[ ! -d $sysroot ]]; then
    mkdir -p "$work"/apt/{lists,archives}/partial
    touch "$work/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)"
        -o Dir::State="$work/apt" -o Dir::State::status="$work/apt/status" -o Dir::Cache="$work/apt"
        -o Debug::NoLocking=true)
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends gnuradio-dev libhwy-dev libeigen3-dev
    mkdir -p "$sysroot.new/usr/lib"
    ln -sfn usr/lib "$sysroot.new/lib"
    for package in "$work"/apt/archives/{lib*,gnuradio-dev_*,linux-libc-dev_*}.deb; do
        dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$sysroot.new"
    done
    # An absolute link would lead out of the folder, to a library of this machine.
    find "$sysroot.new" -type l -lname '/*' -printf '%l\0%p\0' |
        while IFS= read -rd '' target && IFS= read -rd '' link; do
            ln -sfnr "$sysroot.new$target" "$link"
        done
    mv "$sysroot.new" "$sysroot"
    rm -r "$work/apt"
fi

export PKG_CONFIG_SYSROOT_DIR=$sysroot PKG_CONFIG_LIBDIR=$sysroot/usr/lib/aarch64-linux-gnu/pkgconfig
build_with_tests -DPOLTRACK_PYTHON=OFF -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
    -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
    -DCMAKE_SYSROOT="$sysroot" -DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=NEVER \
    -DCMAKE_FIND_ROOT_PATH_MODE_{LIBRARY,INCLUDE,PACKAGE}=ONLY
cmake --build "$work/out" --target link-example

# HOME keeps the emulated CPU's plans for FFTW apart from the user's own.
emulated=(env HOME="$work" qemu-aarch64 -cpu cortex-a72 -L "$sysroot")
"${emulated[@]}" "$work/out/tests/unit-tests" --report_level=short --log_level=message
"${emulated[@]}" "$work/out/tests/link-example" | awk '{ print; ser = $2 } END { exit !(NR && ser < 1e-3) }'
