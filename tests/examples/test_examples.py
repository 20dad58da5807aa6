# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example runs, and every GRC definition agrees with its block."""

import hashlib
import inspect
import json
import re
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
import yaml
from gnuradio import poltrack
from support import COMPANION_PLATFORM, ROOT, command, find_grcc, radio_signal, signal, stream_ports

EXAMPLES = ROOT / "examples"

# The digest of each example of the first release, and a copy of each that has changed since.
RELEASED = ROOT / "tests" / "stored" / "examples-0.1.0"
RELEASED_GRAPHS = sorted((ROOT / "tests" / "stored").glob("examples-*/*.grc"))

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
    print("hidden", sum(bar.maximum() for bar in graph.top_scroll.findChildren(Qt.QScrollBar)))
    graph.close()
class closing(getattr(module, sys.argv[1])):
    def show(self):
        super().show()
        Qt.QTimer.singleShot(1000, lambda: close(self))
module.main(closing)
"""


@pytest.fixture(scope="module")
def compiled(tmp_path_factory, companion_environment):
    """The folder in which grcc has compiled all examples, and an environment to run them in."""
    folder = tmp_path_factory.mktemp("grc")
    graphs = sorted(EXAMPLES.glob("*.grc"))
    command(sys.executable, find_grcc(), "-o", folder, *graphs, env=companion_environment)
    assert {script.stem for script in folder.glob("*.py")} == {graph.stem for graph in graphs}
    return {"cwd": folder, "env": companion_environment}


def in_a_window(script, *arguments, **options):
    screen = "--server-args=-screen 0 1366x768x24"
    return command("xvfb-run", "-a", screen, sys.executable, "-c", script, *arguments, **options)


# The coded link has no SER probe, and test_coded_link.py runs it.
@pytest.mark.slow
@pytest.mark.parametrize("name", ["dashboard_qt", "link_qt", "side_by_side_qt"])
def test_qt_examples_run(compiled, name):
    output = in_a_window(QT_DRIVER, name, **compiled)
    assert float(re.search(r"SER (\S+)", output)[1]) < 0.1
    assert "hidden 0\n" in output


# Runs a flowgraph's main(), and takes each step of the generator `steps` until that ends.
STEPPING_DRIVER = """
import importlib, os, sys
from PyQt5 import Qt
name = sys.argv.pop(1)
module = importlib.import_module(name)
sys.excepthook = lambda *error: (print(error), os._exit(1))
def until(condition):
    while not condition():
        yield
class stepping(getattr(module, name)):
    def show(self):
        super().show()
        self.timer, self.rest = Qt.QTimer(interval=100, timeout=self.step), steps(self)
        self.timer.start()
    def step(self):
        if next(self.rest, "done"):
            bars = self.top_scroll.verticalScrollBar(), self.top_scroll.horizontalScrollBar()
            print("hidden", sum(bar.maximum() for bar in bars))
            self.timer.stop()
            self.close()
module.main(stepping)
"""


@pytest.mark.slow
def test_the_analyzer_follows_a_change_of_format(compiled):
    steps = """
def steps(graph):
    view = graph.analyzer.widget
    yield from until(lambda: view.headline.text() == "Locked on 16-QAM at 200 kBd")
    graph.set_modulation("qpsk")
    yield from until(lambda: view.headline.text() == "Locked on QPSK at 200 kBd")
    yield from until(lambda: len(view.sphere.states()) > 20)
    view.redraw()
    view.note.setText("a long note " * 20)
    yield
    picture = view.constellations[1].image.image
    print("SNR", view.snr.curves[1].yData[-1], "used", (picture > 0).mean())
"""
    output = in_a_window(steps + STEPPING_DRIVER, "analyzer_qt", **compiled)
    snr_db, used = map(float, re.search(r"SNR (\S+) used (\S+)", output).groups())
    assert snr_db == pytest.approx(22, abs=0.5)
    assert 0.03 < used < 0.15  # of the picture, by four small clouds
    assert "hidden 0\n" in output


@pytest.mark.slow
def test_the_analyzer_locks_on_a_short_recording(compiled, tmp_path):
    radio_signal("8psk", 6000, 20, 100e3).tofile(tmp_path / "short.cf32")
    steps = """
def steps(graph):
    yield from until(lambda: "ended" in graph.analyzer.widget.headline.text())
    print(graph.analyzer.widget.headline.text())
"""
    flags = f"--recording={tmp_path / 'short.cf32'}", "--samp-rate=250k"
    output = in_a_window(steps + STEPPING_DRIVER, "analyzer_recording_qt", *flags, **compiled)
    assert "Locked on 8PSK at 100 kBd" in output


@pytest.mark.slow
def test_stock_blocks_show_the_receivers_snr_and_lock(compiled):
    steps = """
def steps(graph):
    number = graph._reading_win.findChildren(Qt.QLabel)[-1]
    yield from until(lambda: graph.led.numberControl.curState and float(number.text() or 0) > 0)
    print("SNR", number.text())
"""
    output = in_a_window(steps + STEPPING_DRIVER, "receiver_qt", **compiled)
    assert float(re.search(r"SNR (\S+)", output)[1]) == pytest.approx(22, abs=0.5)
    assert "hidden 0\n" in output


@pytest.mark.slow
def test_four_receivers_each_take_a_subcarrier_and_cancel_its_mirror(compiled):
    steps = """
def steps(graph):
    receivers = [getattr(graph, f"receiver{number}") for number in (1, 2, 3, 4)]
    yield from until(lambda: all(receiver.locked() for receiver in receivers))
    # The cancellers still settle at first, and the timer's steps fall anywhere in the stream.
    yield from until(lambda: graph.view1.nitems_read(0) > 150_000)
    for status in (receiver.status() for receiver in receivers):
        print("SNR", status["format"], min(status["snr_db"]))
"""
    output = in_a_window(steps + STEPPING_DRIVER, "subcarriers_qt", **compiled)
    formats, snrs = zip(*re.findall(r"SNR (\S+) (\S+)", output), strict=True)
    assert formats == ("pm-qpsk", "pm-16qam", "pm-64qam", "pm-16qam")
    # The channel's noise fills ten times a subcarrier's band, and is that of both polarizations.
    assert list(map(float, snrs)) == pytest.approx([17 + 10 - 3] * 4, abs=0.5)
    assert "hidden 0\n" in output


@pytest.mark.slow
def test_the_released_flowgraphs_make_todays_programs_but_for_their_windows(compiled, tmp_path):
    """The tests of today's examples then show that they still run."""
    command(sys.executable, find_grcc(), "-o", tmp_path, *RELEASED_GRAPHS, **compiled)
    assert len(RELEASED_GRAPHS) >= 5
    for graph in RELEASED_GRAPHS:
        released, current = (
            Counter((folder / f"{graph.stem}.py").read_text().splitlines())
            for folder in (tmp_path, compiled["cwd"])
        )
        assert [line for line in released - current if line and "axis_labels" not in line] == []


@pytest.mark.slow
def test_the_dialogs_refuse_what_would_fail(compiled):
    script = COMPANION_PLATFORM
    script += """
import json, sys
def judged(id, parameters):
    graph = platform.make_flow_graph()
    block = graph.new_block(id)
    block.import_data("block", {}, {"sample_rate": "1e6", **parameters})
    graph.rewrite()
    block.validate()
    if any("Assertion" in message for _, message in block.iter_error_messages()):
        return None
    return [port.key for port in block.active_sources if port.domain == "stream"]
print(json.dumps([judged(*case) for case in json.load(sys.stdin)]))
"""
    bad = [
        {"format": '"17qam"'},
        {"format": '"ps-qpsk"', "inputs": "1"},
        {"symbol_rate": "1e3"},
        {"symbol_rate": "1e6", "dispersion_ps_nm": "17"},
        {"frequency_offset": "2e6"},
        {"skews": "[0, 1, 0, 0]"},
        {"pilots": "32"},
    ]
    good = [{}, {"inputs": "1"}, {"inputs": "1", "snr_port": "True"}, {"polarizations": "None"}]
    cases = [(f"poltrack_{name}", case) for name in ("receiver", "analyzer_sink") for case in bad]
    cases += [("poltrack_receiver", {"max_latency": "100"})]
    cases += [("poltrack_receiver", case) for case in good] + [("poltrack_analyzer_sink", {})]
    output = command(sys.executable, "-c", script, input=json.dumps(cases), **compiled)
    ports = [["0", "1"], ["0"], ["0", "1"], ["0", "1"], []]
    assert json.loads(output.splitlines()[-1]) == [None] * (2 * len(bad) + 1) + ports


@pytest.mark.slow
def test_the_two_process_link_is_right_again_after_a_restart(compiled):
    reports = json.loads(
        command(sys.executable, ROOT / "bench" / "live.py", "--seconds=16", "--json", **compiled)
    )
    before, after = reports[7], reports[-1]
    assert (before["locked"], after["locked"]) == (True, True)
    assert after["sender_pid"] != before["sender_pid"]
    assert after["symbols"] > 0
    assert max(before["ser"], after["ser"]) < 1e-3


@pytest.mark.slow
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


def test_the_released_script_makes_the_same_capture(tmp_path):
    for folder in (EXAMPLES, RELEASED):
        command(sys.executable, folder / "make_capture.py", tmp_path / f"{folder.name}.npy")
    current, released = (np.load(tmp_path / f"{one.name}.npy") for one in (EXAMPLES, RELEASED))
    np.testing.assert_array_equal(current, released)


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
    if hasattr(getattr(poltrack, name), "to_basic_block") or name in ("receiver", "analyzer_sink")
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
    passed = dict(re.findall(r"(\w+)=\$\{([\w.]+)[ }]", definition["templates"]["make"]))
    assert definition["id"] == f"poltrack_{name}"
    arguments = [name for name in inspect.signature(block).parameters if name != "parent"]
    if "settings" in arguments:  # They are the receiver's, but for those of its outputs.
        others = inspect.signature(poltrack.receiver).parameters
        unused = *arguments, "tracker", "snr_port", "max_latency"
        arguments[-1:] = [name for name in others if name not in unused]
    assert list(passed) == arguments

    variables = {"poltrack": poltrack, "samp_rate": 32e3}
    values = {
        argument: eval(defaults[parameter], variables) for argument, parameter in passed.items()
    }
    assert all(eval(check[2:-1], {}, values) for check in definition.get("asserts", []))
    if name.endswith("_sink"):
        return  # a widget needs a Qt application; the dashboard example makes one
    instance = block(**values | {"snr_port": True} if name == "receiver" else values)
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
