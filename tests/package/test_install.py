# SPDX-License-Identifier: GPL-3.0-or-later
"""Each way to install, used from outside the checkout. These need the build of `./run build`."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT, command

SYSTEM_PYTHON = "/usr/bin/python3"
BUILD = ROOT / "build"


@pytest.fixture
def outside(tmp_path, home):
    return {
        "cwd": tmp_path,
        "env": {
            **{k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "GRC_BLOCKS_PATH")},
            "HOME": str(home),
        },
    }


def check_main_job(launcher, outside):
    report = json.loads(
        command(
            *launcher, "simulate", "--receiver=auto_tracker", "--symbols=2e5", "--json", **outside
        )
    )
    assert report["ser"] < 1e-3
    command(*launcher, "companion", "--compile", **outside)
    assert "poltrack.analyzer_sink(" in (outside["cwd"] / "analyzer_qt.py").read_text()


def install(prefix):
    # Naming the component keeps the manifest of the checkout's own installation.
    command("cmake", "--install", BUILD, "--prefix", prefix, "--component", "Unspecified")
    return prefix


@pytest.mark.slow
def test_any_prefix_a_cpp_user_and_uninstall(tmp_path, outside):
    prefix = install(tmp_path / "some prefix")
    check_main_job([SYSTEM_PYTHON, prefix / "bin" / "poltrack"], outside)

    command(
        "cmake",
        "-S",
        ROOT / "examples" / "cpp",
        "-B",
        "user",
        "-GNinja",
        f"-DCMAKE_PREFIX_PATH={prefix}",
        **outside,
    )
    command("cmake", "--build", "user", **outside)
    assert float(command(tmp_path / "user" / "link", **outside).split()[-1]) < 1e-3

    installed = [
        str(path)
        for path in prefix.rglob("*")
        if not path.is_dir() and "__pycache__" not in path.parts
    ]
    (tmp_path / "install_manifest.txt").write_text("\n".join(installed))
    (prefix / "bin" / "mine").touch()
    command("cmake", "-P", ROOT / "cmake" / "Uninstall.cmake", **outside)
    assert [
        path.name for path in prefix.rglob("*") if not path.is_dir() or "poltrack" in path.name
    ] == ["mine"]


@pytest.mark.slow
def test_the_debian_package(tmp_path, outside):
    command("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path, **outside)
    (package,) = tmp_path.glob("*.deb")
    assert "libgnuradio-runtime" in command("dpkg-deb", "--field", package, "Depends")
    command("dpkg-deb", "--extract", package, tmp_path / "root")
    launcher = tmp_path / "root" / "usr" / "bin" / "poltrack"
    assert launcher.read_text().startswith(f"#!{SYSTEM_PYTHON}\n")
    check_main_job([launcher], outside)

    # The system's Python and GRC must find it unaided, once it is in /usr.
    searched = command(SYSTEM_PYTHON, "-c", "import site; print(*site.getsitepackages())").split()
    assert any(
        (tmp_path / "root" / folder[1:] / "gnuradio" / "poltrack").is_dir() for folder in searched
    )
    assert (tmp_path / "root/usr/share/gnuradio/grc/blocks/poltrack_tracker.block.yml").exists()


@pytest.mark.slow
@pytest.mark.timeout(1200)
def test_pip_from_a_git_url_through_a_wheel(tmp_path, outside):
    clone = tmp_path / "clone"
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".*", "build*", "__pycache__"))
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "Test"],
    ):
        command("git", "-C", clone, *step)
    command(SYSTEM_PYTHON, "-m", "venv", "--system-site-packages", tmp_path / "env")
    pip = [tmp_path / "env" / "bin" / "python", "-m", "pip"]
    # With the build folder in the same place among the sources, ccache gives the checkout's
    # objects wherever the source and the flags are the same.
    cached = {
        **os.environ,
        "TMPDIR": str(tmp_path),
        "SKBUILD_BUILD_DIR": BUILD.name,
        "CXX": os.environ.get("CXX", "c++"),  # The name counts, and the wheel would take another.
        "CMAKE_CXX_COMPILER_LAUNCHER": shutil.which("ccache") or "",
        "CCACHE_BASEDIR": str(tmp_path),
        "CCACHE_DIR": str(BUILD / "ccache"),
    }
    url = f"git+{clone.as_uri()}"
    command(*pip, "wheel", "--no-deps", url, cwd=tmp_path, env=cached, timeout=1000)
    shutil.rmtree(clone)
    command(*pip, "install", *tmp_path.glob("*.whl"))
    check_main_job([tmp_path / "env" / "bin" / "poltrack"], outside)


def failure(*arguments, **options):
    with pytest.raises(subprocess.CalledProcessError) as caught:
        command(*arguments, **options)
    return " ".join(caught.value.stderr.split())


@pytest.mark.slow
def test_the_wrong_python_is_explained(tmp_path, outside):
    command(SYSTEM_PYTHON, "-m", "venv", "--without-pip", tmp_path / "bare")
    python = tmp_path / "bare" / "bin" / "python"
    assert "--system-site-packages" in failure(
        python, install(tmp_path / "prefix") / "bin" / "poltrack", **outside
    )
    assert "--system-site-packages" in failure(
        "cmake", "-S", ROOT, "-B", "b", f"-DPython_EXECUTABLE={python}", **outside
    )


def test_the_wrong_numpy_is_explained():
    script = "import numpy; numpy.__version__ = '9.0.0'; from gnuradio import poltrack"
    assert "pip uninstall numpy" in failure(sys.executable, "-c", script)


@pytest.mark.slow
def test_the_wrong_pybind11_is_explained(tmp_path, outside):
    (tmp_path / "pybind11Config.cmake").write_text("set(pybind11_VERSION 3.0.1)")
    message = failure("cmake", "-S", ROOT, "-B", "b", f"-Dpybind11_DIR={tmp_path}", **outside)
    assert "apt install pybind11-dev" in message
