# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example runs, and every GRC definition agrees with its block."""

import hashlib
import inspect
import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from gnuradio import poltrack
from support import ROOT, command, signal, stream_ports

EXAMPLES = ROOT / "examples"

# The digest of each example of the first release, and a copy of each that has changed since.
RELEASED = ROOT / "tests" / "stored" / "examples-0.1.0"

# Runs a generated flowgraph's own main(), and closes it after a while.
QT_DRIVER = """
import importlib, os, sys, threading
from PyQt5 import Qt
module = importlib.import_module(sys.argv[1])
sys.excepthook = threading.excepthook = lambda *error: (print(error), os._exit(1))
def close(graph):
    probes = [block for name, block in vars(graph).items() if name.startswith("probe")]
    if not all(probe.symbols() > 200_000 for probe in probes):
        return Qt.QTimer.singleShot(200, lambda: close(graph))
    graph.set_esn0_db(25)
    print("SER", max(probe.ser() for probe in probes))
    graph.close()
class closing(getattr(module, sys.argv[1])):
    def show(self):
        super().show()
        Qt.QTimer.singleShot(1000, lambda: close(self))
module.main(closing)
"""


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """The folder in which grcc has compiled all examples, and an environment to run them in."""
    folder = tmp_path_factory.mktemp("grc")
    environment = {**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(folder)}
    graphs = sorted(EXAMPLES.glob("*.grc"))
    command(sys.executable, "/usr/bin/grcc", "-o", folder, *graphs, env=environment)
    assert {script.stem for script in folder.glob("*.py")} == {graph.stem for graph in graphs}
    return {"cwd": folder, "env": environment}


# The coded links have no SER probe, and test_coded_link.py runs them.
@pytest.mark.parametrize(
    "name",
    sorted(
        {graph.stem for graph in EXAMPLES.glob("*_qt.grc")} - {"coded_link_qt", "one_channel_qt"}
    ),
)
def test_qt_examples_run(compiled, name):
    output = command("xvfb-run", "-a", sys.executable, "-c", QT_DRIVER, name, **compiled)
    assert float(re.search(r"SER (\S+)", output)[1]) < 0.1


def test_the_two_process_link_is_right_again_after_a_restart(compiled):
    reports = json.loads(
        command(sys.executable, ROOT / "bench" / "live.py", "--seconds=16", "--json", **compiled)
    )
    before, after = reports[7], reports[-1]
    assert (before["locked"], after["locked"]) == (True, True)
    assert after["sender_pid"] != before["sender_pid"]
    assert after["symbols"] > 0
    assert max(before["ser"], after["ser"]) < 1e-3


def test_the_sphere_shows_the_state_of_polarization():
    script = """
from PyQt5 import Qt
import numpy as np
from gnuradio import blocks, gr, poltrack
application = Qt.QApplication([])
sink, graph = poltrack.poincare_sink(True, decimation=10), gr.top_block()
circular, swapped = [1, 1, 1j, -1j], [1, 1, -1j, 1j]
for port, jones in enumerate((swapped * 100 + [np.nan] * 400, circular * 200)):
    graph.connect(blocks.vector_source_c(jones, vlen=4), (sink, port))
graph.run()
sink.widget.redraw()
print(sink.widget.states().tolist())
"""
    states = json.loads(command("xvfb-run", "-a", sys.executable, "-c", script))
    np.testing.assert_allclose(states, np.tile([0, 0, 1], (10, 2, 1)), atol=1e-6)


def test_the_released_examples_are_kept():
    """The tests of today's examples then show that programs written for the release still run."""
    for line in (RELEASED / "SHA256SUMS").read_text().splitlines():
        digest, name = line.split()
        kept = RELEASED / name if (RELEASED / name).exists() else EXAMPLES / name
        assert hashlib.sha256(kept.read_bytes()).hexdigest() == digest, (
            f"{name} has changed: keep the released one in {RELEASED}, and run both in its test"
        )


@pytest.mark.parametrize("folder", [EXAMPLES, RELEASED], ids=["current", "released"])
def test_the_link_script(folder):
    output = command(sys.executable, folder / "link.py")
    assert 1e-4 < float(re.match(r"locked: True, SER (\S+)", output)[1]) < 2e-3


def test_the_measured_symbols_script(tmp_path):
    link = signal("pm-qpsk", 30_000, esn0_db=25, dv=1e-6)
    np.savez(tmp_path / "capture.npz", received=50 * link.received, sent=3 * link.sent)
    arguments = [
        sys.executable,
        EXAMPLES / "measured_symbols.py",
        "--format=qpsk",
        "--symbol-rate=50e9",
    ]
    assert "0 errors in 20000 symbols" in command(*arguments, tmp_path / "capture.npz")
    with pytest.raises(subprocess.CalledProcessError) as failure:
        command(*arguments, EXAMPLES / "link.py")
    assert "not a whole .npz" in failure.value.stderr


BLOCKS = [
    name
    for name in poltrack.__all__
    if hasattr(getattr(poltrack, name), "to_basic_block") or name == "receiver"
]


@pytest.mark.parametrize("name", BLOCKS)
def test_the_grc_definition_matches_the_block(name):
    definition = yaml.safe_load((ROOT / "grc" / f"poltrack_{name}.block.yml").read_text())
    block = getattr(poltrack, name)
    defaults = {entry["id"]: entry["default"] for entry in definition["parameters"]}
    for entry in definition["parameters"]:
        for attribute, choices in entry.get("option_attributes", {}).items():
            defaults[f"{entry['id']}.{attribute}"] = choices[
                entry["options"].index(entry["default"])
            ]
    passed = dict(re.findall(r"(\w+)=\$\{([\w.]+)\}", definition["templates"]["make"]))
    assert definition["id"] == f"poltrack_{name}"
    assert list(passed) == [
        name for name in inspect.signature(block).parameters if name != "parent"
    ]

    values = {argument: eval(defaults[parameter]) for argument, parameter in passed.items()}
    assert all(eval(check[2:-1], {}, values) for check in definition.get("asserts", []))
    if name.endswith("_sink"):
        return  # a widget needs a Qt application; the dashboard example makes one
    instance = block(**values)
    callbacks = [
        re.fullmatch(r"(\w+)\(\$\{(\w+)\}\)", call).groups()
        for call in definition["templates"].get("callbacks", [])
    ]
    assert {setter for setter, _ in callbacks} == {
        f"set_{argument}" for argument in passed if hasattr(instance, f"set_{argument}")
    }
    for setter, parameter in callbacks:
        getattr(instance, setter)(values[parameter])
    for side, signature in (
        ("inputs", instance.input_signature()),
        ("outputs", instance.output_signature()),
    ):
        sizes = [
            {"complex": 8, "float": 4, "byte": 1}[port["dtype"]] * port.get("vlen", 1)
            for port in stream_ports(definition, side)
        ]
        assert sizes == [
            signature.sizeof_stream_item(port) for port in range(signature.max_streams())
        ]
