# SPDX-License-Identifier: GPL-3.0-or-later
"""The coded link's script and flowgraph, and the Pilots block of Companion."""

import json
import os
import re
import runpy
import sys
from itertools import pairwise

import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr, poltrack
from scipy.special import erfc
from support import ROOT, command, find_grcc

SCRIPT = ROOT / "examples" / "send_file_coded.py"
example = runpy.run_path(str(SCRIPT))

FRAME_BYTES = 1804  # 16 words of 902 bits, with PM-16-QAM
RANDOM = np.random.default_rng(0).bytes(6 * FRAME_BYTES)


def gray_16qam_ber(esn0_db):
    x = np.sqrt(10 ** (esn0_db / 10) / 20)
    return (3 * erfc(x) + 2 * erfc(3 * x) - erfc(5 * x)) / 8


@pytest.fixture
def script(tmp_path, monkeypatch, capsys):
    """Sends bytes from "source" to "copy", and gives the exit status and what was printed."""
    monkeypatch.chdir(tmp_path)

    def send(data, *options, paths=("source", "copy")):
        (tmp_path / "source").write_bytes(data)
        monkeypatch.setattr(sys, "argv", [SCRIPT.name, *paths, *options])
        try:
            status = example["main"]()
        except SystemExit as refusal:
            status = refusal.code
        return status, "".join(capsys.readouterr())

    return send


def ber(output, when):
    return float(re.search(rf"BER {when} FEC: (\S+)", output)[1])


@pytest.mark.parametrize(
    "data",
    [RANDOM, bytes(5000), b"Plain text. " * 300, b"\xff", b""],
    ids=["whole frames", "zeros", "text", "one byte", "empty"],
)
def test_any_file_arrives_whole_at_a_raw_ber_of_4e_2(script, tmp_path, data):
    status, output = script(data)
    assert (status, ber(output, "after")) == (0, 0)
    assert (tmp_path / "copy").read_bytes() == data
    assert ber(output, "before") == pytest.approx(gray_16qam_ber(14.2), rel=0.12)
    assert sorted(os.listdir(tmp_path)) == ["copy", "source"]


@pytest.mark.parametrize(("format", "esn0_db"), [("ps-qpsk", 7), ("pm-32qam", 17.5)])
def test_formats_whose_symbols_are_not_bytes(script, tmp_path, format, esn0_db):
    status, output = script(RANDOM[:3000], f"--format={format}", f"--esn0-db={esn0_db}")
    assert status == 0
    assert ber(output, "before") > 0.02
    assert (tmp_path / "copy").read_bytes() == RANDOM[:3000]


def test_a_file_through_one_channel(script, tmp_path):
    status, output = script(RANDOM[:2500], "--polarizations=1")
    assert status == 0
    assert (tmp_path / "copy").read_bytes() == RANDOM[:2500]
    assert ber(output, "before") == pytest.approx(gray_16qam_ber(14.2), rel=0.12)


@pytest.mark.slow
def test_errors_that_remain_are_counted(script, tmp_path):
    data = RANDOM[:FRAME_BYTES]
    status, output = script(data, "--esn0-db=9")
    wrong = int.from_bytes(data, "big") ^ int.from_bytes((tmp_path / "copy").read_bytes(), "big")
    assert status == 1
    assert f"({wrong.bit_count()} of {8 * len(data)} bits)\ndifferent" in output


@pytest.mark.slow
def test_no_copy_is_left_if_the_frames_were_not_found(script, tmp_path):
    status, output = script(RANDOM[:3000], "--esn0-db=-30")
    assert (status, output) == (1, "no copy: the receiver found 0 of 2 frames\n")
    assert os.listdir(tmp_path) == ["source"]


@pytest.mark.parametrize(
    ("paths", "option", "cause"),
    [
        (("source", "source"), "--seed=0", "source exists"),
        (("absent", "copy"), "--seed=0", "absent is not a file"),
        (("source", "absent/copy"), "--seed=0", "absent does not exist"),
        (("source", "copy"), "--format=pcs-64qam-5.4", "is shaped"),
        (("source", "copy"), "--format=pm-17qam", "pm-17qam"),
        (("source", "copy"), "--esn0-db=nan", "esn0_db"),
    ],
)
def test_bad_arguments_change_no_file(script, tmp_path, paths, option, cause):
    status, output = script(b"precious", option, paths=paths)
    assert status == 2
    assert cause in output.splitlines()[-1]
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {"source": b"precious"}


@pytest.mark.slow
def test_the_data_after_a_lost_frame_keeps_its_place(tmp_path):
    light = np.repeat([1, 1, 0, 1, 1, 1], example["FRAME_LENGTH"]).astype(complex)
    signature = gr.io_signature(2, 2, gr.sizeof_gr_complex)
    link = gr.hier_block2("outage", signature, signature)
    fibre = poltrack.channel(28e9, 100e3, 10e3, 15)
    for port in (0, 1):
        shutter = blocks.multiply_cc()
        link.connect(blocks.vector_source_c(light), (shutter, 1))
        link.connect((link, port), shutter, (fibre, port), (link, port))
    (tmp_path / "source").write_bytes(RANDOM)
    frames, tracker = example["send"](tmp_path / "source", tmp_path, "pm-16qam", link)

    wrong = np.fromfile(tmp_path / "decoded", np.uint8) != np.frombuffer(RANDOM, np.uint8)
    by_frame = wrong.reshape(frames, FRAME_BYTES).mean(axis=1)
    assert tracker.lost_frames() >= 1
    assert by_frame[2] > 0.9
    assert by_frame[[1, 3]].max() < 0.15  # The words next to the outage may go with it.
    assert not by_frame[[0, 4, 5]].any()


def test_the_decoder_does_not_overflow_on_a_word_that_is_slow_to_settle():
    """All ones is a codeword. This noise ruins it in GNU Radio 3.10.5 with a sigma of 0.7071."""
    ratios = np.random.RandomState(2409).normal(6, np.sqrt(12), example["CODE_BITS"])
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_f(ratios), example["ldpc_decoder"](), sink)
    graph.run()
    assert list(sink.data()) == [1] * example["DATA_BITS"]


@pytest.fixture
def grcc(companion_environment):
    """Compiles a flowgraph into a folder."""

    def compile(graph, folder):
        command(sys.executable, find_grcc(), "-o", folder, graph, env=companion_environment)
        return {"cwd": folder, "env": companion_environment}

    return compile


# Reads both numbers off the window, first as it opens and then with the slider turned down.
QT_DRIVER = """
import importlib, json, sys
from PyQt5 import Qt
module, low_db = importlib.import_module(sys.argv.pop(1)), float(sys.argv.pop(1))
def shown(display):
    return float(display.findChildren(Qt.QLabel)[-1].text() or 0)
class driven(getattr(module, module.__name__)):
    def show(self):
        super().show()
        self.timer = Qt.QTimer(interval=100, timeout=self.look)
        self.timer.start()
    def look(self):
        bers = [shown(self._before_win), shown(self._after_win)]
        if self.esn0_db > low_db and self.after.nitems_read(0) > 100_000:
            print("BER", json.dumps(bers))
            self.set_esn0_db(low_db)
        elif self.esn0_db == low_db and bers[0] > 0.05 and bers[1] > 0.001:
            self.close()
module.main(driven)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("name", "low_db"), [("coded_link_qt", 9), ("one_channel_qt", 7)])
def test_the_flowgraph_shows_both_bers_and_follows_its_slider(grcc, tmp_path, name, low_db):
    options = grcc(ROOT / "examples" / f"{name}.grc", tmp_path)
    output = command("xvfb-run", "-a", sys.executable, "-c", QT_DRIVER, name, low_db, **options)
    before, after = json.loads(re.search(r"BER (.+)", output)[1])
    assert before == pytest.approx(gray_16qam_ber(14.2), rel=0.12)
    assert after == 0


def flowgraph_of(parts, connections, grcc, folder):
    """What Companion makes of blocks, each given by its name, its id and its parameters."""
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    graph = {
        "options": {"parameters": {"id": "drawn", "generate_options": "no_gui"}, "states": states},
        "blocks": [
            {"name": name, "id": id, "parameters": parameters, "states": states}
            for name, id, parameters in parts
        ],
        "connections": connections,
        "metadata": {"file_format": 1},
    }
    (folder / "drawn.grc").write_text(yaml.safe_dump(graph))
    grcc(folder / "drawn.grc", folder)
    return runpy.run_path(str(folder / "drawn.py"))["drawn"]()


@pytest.mark.slow
def test_companion_connects_each_block_for_one_polarization(grcc, tmp_path):
    one = {"polarizations": "1"}
    frame = {"pilots": "frame", **one}
    data = ("blocks_vector_source_x", {"type": "byte", "vector": "range(256)", "repeat": "False"})
    kept = ("blocks_vector_sink_x", {"type": "byte"})
    chains = {
        "framed": [
            data,
            ("poltrack_framer", one),
            ("poltrack_channel", {"pol_linewidth": "0", "esn0_db": "25", **one}),
            ("poltrack_auto_tracker", one),
            ("poltrack_bps", {"polarizations": "one"}),
            ("poltrack_deframer", one),
            kept,
        ],
        "mapped": [data, ("poltrack_mapper", one), ("poltrack_demapper", one), kept],
        "probed": [
            ("poltrack_transmitter", one),
            ("blocks_head", {"num_items": "20000"}),
            ("poltrack_pilot_inserter", frame),
            ("poltrack_iq_impairment", one),
            ("poltrack_dispersion", one),
            ("poltrack_pilot_tracker", frame),
            ("poltrack_ser_probe", {"ports": "none", **one}),
        ],
    }
    parts = [("frame", "poltrack_pilots", one)]
    connections = [["probed1", "0", "probed6", "1"]]
    for name, chain in chains.items():
        parts += [(f"{name}{k}", *block) for k, block in enumerate(chain)]
        connections += [[f"{name}{k}", "0", f"{name}{k + 1}", "0"] for k in range(len(chain) - 1)]
    graph = flowgraph_of(parts, connections, grcc, tmp_path)
    graph.run()
    assert list(graph.framed6.data()) == list(graph.mapped3.data()) == list(range(256))
    assert (graph.probed6.errors(), graph.probed6.symbols() > 15_000) == (0, True)


@pytest.mark.slow
def test_each_kind_of_the_pilots_block_compiles(grcc, tmp_path):
    values = poltrack.transmitter("pm-qpsk", seed=3).generate(64)
    table = poltrack.pilots(1024, range(0, 1024, 16), values)
    table.save(tmp_path / "it's pilots.csv")
    kinds = {
        "periodic": {"frame_length": "length", "preamble": "64", "spacing": "16", "seed": "5"},
        "table": {
            "frame_length": "length",
            "positions": "range(0, length, 16)",
            "values": 'poltrack.transmitter("pm-qpsk", seed=3).generate(64)',
        },
        "file": {"path": str(tmp_path / "it's pilots.csv")},
    }
    parts = [("length", "variable", {"value": "1024"})]
    connections = []
    for kind, parameters in kinds.items():
        parts += [
            (f"{kind}_frame", "poltrack_pilots", {"source": kind, **parameters}),
            (f"{kind}_in", "poltrack_transmitter", {}),
            (f"{kind}_inserter", "poltrack_pilot_inserter", {"pilots": f"{kind}_frame"}),
            (f"{kind}_tracker", "poltrack_pilot_tracker", {"pilots": f"{kind}_frame"}),
            (f"{kind}_out", "blocks_null_sink", {"num_inputs": "2"}),
        ]
        chain = [name for name, _, _ in parts[-4:]]
        connections += [[a, port, b, port] for a, b in pairwise(chain) for port in "01"]
    built = flowgraph_of(parts, connections, grcc, tmp_path)

    periodic = poltrack.pilots.periodic("pm-qpsk", 1024, 64, 16, 5)
    for kind, expected in zip(kinds, (periodic, table, table), strict=True):
        frame = getattr(built, f"{kind}_frame")
        assert frame.frame_length == 1024
        np.testing.assert_array_equal(frame.positions, expected.positions)
        np.testing.assert_allclose(frame.values, expected.values, atol=1e-6)
