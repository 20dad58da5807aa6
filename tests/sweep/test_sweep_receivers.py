# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers with arguments, and users' own."""

import csv
import gc
import json
import multiprocessing.connection
import os
import re
import runpy
import sys
import threading

import numpy as np
import oracle
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._link.own_code import Fingerprint
from gnuradio.poltrack._link.paper import nominal_link
from gnuradio.poltrack._link.receivers import Receiver
from support import ROOT, command

SHORT = {"max_symbols": 16 * 4096, "esn0_db": 20, "linewidth": 5e5}


def errors(results):
    return [point["errors"] for point in results["points"]]


def by_hand(make):
    """The errors on the links of SHORT, from the public blocks."""
    link, total = nominal_link("pm-16qam", esn0_db=20, linewidth=5e5), 0
    for seed in range(16):
        sent, channel = link.transmitter(seed).generate(4096), link.channel(seed)
        block = make(initial=channel.jones(), agc=False, reacquire=False)
        probe = poltrack.ser_probe("pm-16qam")
        probe.process(block.process(channel.process(sent)), sent)
        total += probe.errors()
    return total


def test_arguments_reach_the_block():
    names = ["kabsch:block_size=48", "tracker:sop_period=4,phase_step=20m"]
    expected = [
        by_hand(lambda **start: poltrack.kabsch("pm-16qam", block_size=48, **start)),
        by_hand(
            lambda **start: poltrack.tracker(
                "pm-16qam", 28e9, 5e5, 999.6, sop_period=4, phase_step=0.02, **start
            )
        ),
    ]
    found = errors(poltrack.sweep("pdl_db", [0], receivers=[*names, "kabsch", "tracker"], **SHORT))
    assert found[:2] == pytest.approx(expected, rel=0.01)
    assert found[2:] != pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("over", ["block_size", "kabsch:block_size"])
def test_an_argument_is_an_axis(over):
    swept = poltrack.sweep(over, [8, 48], receivers=["kabsch", "cma+bps"], **SHORT)
    names = ["kabsch:block_size=8", "kabsch:block_size=48", "cma+bps"]
    first, second, flat = errors(poltrack.sweep("pdl_db", [0], receivers=names, **SHORT))
    assert errors(swept) == [first, second, flat, flat]
    assert first != second


@pytest.mark.parametrize(
    ("over", "receiver", "cause"),
    [
        ("pdl_db", "kabsch:size=3", "no argument size; it takes .*block_size"),
        ("pdl_db", "kabsch:block_size", "as in NAME"),
        ("pdl_db", "kabsch:block_size=8,block_size=9", "once"),
        ("pdl_db", "kabsch:block_size=4.5", "kabsch.*block_size must be an integer"),
        ("block_size", "kabsch", "kabsch.*block_size"),
        ("block_size", "kabsch:block_size=8", "both swept and fixed"),
        ("block_size", "cma+bps", "over must be"),
    ],
)
def test_a_bad_argument_is_named(over, receiver, cause):
    with pytest.raises(ValueError, match=cause):
        poltrack.sweep(over, [1], receivers=receiver)


class Through:
    def __init__(self, function):
        self.process = function


def blocks_like(name):
    def factory(link):
        start = {"initial": None if link.blind else np.eye(2), "agc": False, "reacquire": False}
        if name == "kabsch":
            return poltrack.kabsch(link.modulation, **start)
        return [poltrack.cma(link.modulation, **start), poltrack.bps(link.modulation, agc=False)]

    return factory


@pytest.mark.parametrize(
    ("name", "over", "value", "blind"),
    [
        ("kabsch", "pdl_db", 0.5, False),
        ("cma+bps", "pdl_db", 0, True),
        ("cma+bps", "symbol_index", 4000, True),
    ],
)
def test_own_receivers_get_the_same_links_and_counter(name, over, value, blind):
    receivers = {"built in": name, "own": blocks_like(name)}
    results = poltrack.sweep(
        over, [value], receivers=receivers, blind=blind, realizations=16, **SHORT
    )
    theirs, ours = np.reshape(results["points"], (2, -1))
    for one, other in zip(theirs, ours, strict=True):
        # A start from the true channel rotates the input, which NumPy rounds otherwise.
        for figure in {"errors", "symbols", "ser_high", "ber", "gmi", "gmi_low"} & set(one):
            assert other[figure] == pytest.approx(one[figure], rel=0 if blind else 0.01)


@pytest.mark.slow
def test_a_literal_algorithm_1_gets_the_ser_of_tracker():
    def literal(link):
        steps = (
            np.sqrt(oracle.C["pm-16qam"] * width / link.symbol_rate) / oracle.ES
            for width in (link.linewidth, link.pol_linewidth)
        )
        settings = link.modulation.points, *steps, np.eye(2)
        return Through(lambda samples: oracle.algorithm_1(samples, *settings))

    job = {"receivers": ["tracker", literal], "linewidth": 2e6, "max_symbols": 16_384}
    theirs, ours = poltrack.sweep("snr_db", [15], **job)["points"]
    assert ours["receiver"] == "literal"
    assert theirs["ser_low"] < ours["ser"] < theirs["ser_high"]
    assert ours["errors"] == pytest.approx(theirs["errors"], rel=0.005)


@pytest.mark.slow
def test_the_example_agrees_with_tracker():
    printed = command(sys.executable, ROOT / "examples" / "own_tracker.py")
    theirs, ours = np.reshape(re.findall(r"SER (\S+)", printed), (2, 2)).astype(float)
    assert ours == pytest.approx(theirs, rel=0.02)


def raising(samples):
    return 1 / 0


@pytest.mark.parametrize(
    ("factory", "cause"),
    [
        (
            lambda link: Through(raising),
            r"raised ZeroDivisionError at .*test_sweep_receivers.py:\d",
        ),
        (lambda link: Through(np.transpose), r"2 x 4096, not one of shape \(4096, 2\)"),
        (lambda link: Through(lambda samples: samples[:, 1:]), r"shape \(2, 4095\)"),
        (lambda link: Through(abs), "complex array"),
        (lambda link: Through(lambda samples: None), "not None"),
        (lambda link: Through(sys.exit), "raised SystemExit"),
        (lambda link: link.colour, "raised AttributeError.*colour"),
        (lambda link: raising, "an object with process"),
        (lambda: None, "raised TypeError"),
        (Through(abs), "a function that makes it"),
    ],
)
def test_a_failing_receiver_is_named(factory, cause):
    with pytest.raises(ValueError, match=f"receiver '?mine.*{cause}"):
        poltrack.sweep("pdl_db", [0], receivers={"mine": factory}, workers=2, **SHORT)


def test_a_crash_is_an_error_and_no_hang():
    with pytest.raises(OSError, match="worker process died"):
        poltrack.sweep("pdl_db", [0], receivers=lambda link: os._exit(1), workers=2, **SHORT)


@pytest.mark.timeout(30)
def test_a_worker_that_dies_within_its_answer_is_no_hang():
    def dying(link):
        """Its next answer announces a megabyte, and breaks off."""

        def break_off(pipe, data):
            os.write(pipe.fileno(), (1 << 20).to_bytes(4, "big") + b"begun")
            os._exit(1)

        multiprocessing.connection.Connection._send_bytes = break_off
        return poltrack.kabsch(link.modulation)

    with pytest.raises(OSError, match="worker process died"):
        poltrack.sweep("pdl_db", [0], receivers=dying, workers=2, **SHORT)


def test_an_interrupt_while_the_workers_end_leaves_none_behind(monkeypatch):
    def interrupted(worker):
        raise KeyboardInterrupt

    monkeypatch.setattr("gnuradio.poltrack._processes._Worker.dismiss", interrupted)
    earlier = set(multiprocessing.active_children())
    with pytest.raises(KeyboardInterrupt):
        poltrack.sweep("pdl_db", [0], receivers=lambda link: Through(np.copy), workers=2, **SHORT)
    assert set(multiprocessing.active_children()) <= earlier


def test_a_worker_leaves_the_garbage_of_its_parent_alone():
    """A flowgraph among it would wait for threads that the worker does not have."""
    parent = os.getpid()

    class Garbage:
        def __del__(self):
            if os.getpid() != parent:
                os._exit(1)

    def collecting(link):
        gc.collect()
        return poltrack.kabsch(link.modulation)

    gc.disable()
    try:
        cycle = [Garbage()]
        cycle.append(cycle)
        del cycle
        assert errors(poltrack.sweep("pdl_db", [0], receivers=collecting, workers=2, **SHORT))[0]
        assert not gc.isenabled()
    finally:
        gc.enable()


def test_a_receiver_that_diverges_gets_every_symbol_wrong():
    diverged = {"mine": lambda link: Through(lambda samples: samples * np.nan)}
    (point,) = poltrack.sweep("pdl_db", [0], receivers=diverged, metric="gmi", **SHORT)["points"]
    assert point["ser"] > 0.99
    assert point["gmi"] < 0.01


MINE = """
import numpy as np
from gnuradio import poltrack
import {helper}

def make(link, block_size=16):
    print("chatter")
    assert link.pdl_db < {limit}
    return poltrack.kabsch(link.modulation, np.eye(2), False, {helper}.scaled(block_size))
"""


def write_mine(folder, limit=9, factor=1):
    """The flags of a sweep with a receiver in a file, which imports the one beside it."""
    helper = f"helper_{folder.name}"
    sys.modules.pop(helper, None)
    (folder / f"{helper}.py").write_text(f"def scaled(size):\n    return {'size + ' * factor} 0\n")
    (folder / "mine.py").write_text(MINE.format(helper=helper, limit=limit))
    flags = "sweep --over pdl_db --values 0 1 --esn0-db 20 --max-symbols 65536 --json"
    receivers = "kabsch:block_size=8", f"{folder}/mine.py:make:block_size=8"
    return [*flags.split(), f"--output={folder / 'out'}", "--receiver", *receivers]


def tasks_in(folder):
    entries = map(json.loads, (folder / "out" / "journal.jsonl").read_text().splitlines())
    return [entry["task"] for entry in entries if "task" in entry]


@pytest.mark.slow
def test_finished_work_is_kept_and_changed_code_is_noticed(tmp_path, capsys):
    assert main([*write_mine(tmp_path, limit=0.5), "--workers=1"]) == 2
    assert re.search(
        r"mine.py:make.* raised AssertionError at .*mine.py:8", capsys.readouterr().err
    )
    assert len(tasks_in(tmp_path)) == 2 + 8

    # The mended receiver is measured anew, and the built-in one is not.
    assert main(write_mine(tmp_path)) == 0
    printed = capsys.readouterr()
    assert "mine.py:make:block_size=8, or a value that it uses, has changed" in printed.err
    found = errors(json.loads(printed.out))
    assert found[2:] == pytest.approx(found[:2], rel=0.01)
    assert len(set(tasks_in(tmp_path))) == len(tasks_in(tmp_path)) == 2 + 8 + 16

    # Another process finds the same digest, and a comment does not change it.
    flags = write_mine(tmp_path)
    (tmp_path / "mine.py").write_text("# A comment.\n" + (tmp_path / "mine.py").read_text())
    assert errors(json.loads(command(sys.executable, "-m", "gnuradio.poltrack", *flags))) == found
    assert len(tasks_in(tmp_path)) == 2 + 8 + 16

    assert main(write_mine(tmp_path, factor=2)) == 2
    assert "has changed since" in capsys.readouterr().err
    assert errors(json.loads((tmp_path / "out" / "results.json").read_text())) == found


SOURCE = """
import dataclasses, functools, numpy
TAPS = numpy.array([0.25])

@functools.cache
def helper():
    return 11

@dataclasses.dataclass
class Base:
    gain: float = 12

    @property
    def step(self):
        return 13

class Mine(Base):
    def process(self, samples, scale=14):
        return [helper() * TAPS for _ in samples]

def closed(value):
    return lambda link, extra: Mine(value)

factory = functools.partial(closed(15), extra=Base(16))
"""


def test_a_digest_covers_all_that_a_factory_refers_to(tmp_path):
    def digest(source):
        (tmp_path / "source.py").write_text(source)
        return Fingerprint(runpy.run_path(str(tmp_path / "source.py"))["factory"]).digest

    changed = [SOURCE.replace(old, "7") for old in ("0.25", "11", "12", "13", "14", "15", "16")]
    assert len({digest(source) for source in (SOURCE, *changed)}) == 8
    assert digest("\n# A comment.\n" + SOURCE) == digest(SOURCE)


@pytest.mark.parametrize(
    "source",
    [
        "f = numpy.vectorize(lambda z: z * 1.0)",
        "def f(): pass\nf.k = 1.0",
        "f = numpy.frompyfunc(lambda z: z * 1.0, 1, 1)",
        "def f(): return globals()['hidden']\nhidden = 1.0",
    ],
)
@pytest.mark.parametrize("imported", [False, True])
def test_no_edit_of_a_users_file_is_missed(source, imported, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def digest(text):
        (tmp_path / "beside.py").write_text(f"import numpy\n{text}\n" * imported)
        start = "from beside import f" if imported else f"import numpy\n{text}"
        (tmp_path / "mine.py").write_text(f"{start}\ndef make(link): return f\n")
        code = Receiver.parse(f"{tmp_path}/mine.py:make").code
        sys.modules.pop("beside", None)
        return code

    assert digest(source) == digest(f"# A comment.\n{source}") != digest(source.replace("1.", "2."))


@pytest.mark.parametrize(
    "source",
    [
        "f = numpy.vectorize(lambda z: z * 1.0)",
        "def f(): pass\nf.k = 1.0",
        "f = types.SimpleNamespace(g=lambda z: z * 1.0)",
    ],
)
def test_an_edit_is_noticed_in_code_that_has_no_file(source):
    def digest(text):
        cell = {"__name__": "notebook"}
        exec(f"import numpy, types\n{text}\ndef make(link): return f", cell)
        return Fingerprint(cell["make"]).digest

    assert digest(source) == digest(source) != digest(source.replace("1.", "2."))


@pytest.mark.slow
def test_dask_runs_own_code_that_its_workers_do_not_have(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        address = cluster.scheduler_address
        assert main([*write_mine(tmp_path), f"--scheduler={address}"]) == 0
        found = errors(json.loads(capsys.readouterr().out))
        assert found[2:] == pytest.approx(found[:2], rel=0.01)
        lock = threading.Lock()
        for factory, cause in (
            (lambda link: 1 / 0, "mine raised ZeroDivisionError"),
            (lambda link: lock, "mine cannot be sent"),
        ):
            with pytest.raises(ValueError, match=cause):
                poltrack.sweep("pdl_db", [0], receivers={"mine": factory}, scheduler=address)


def test_a_name_stays_text_in_the_table_and_the_plot(tmp_path):
    names = ["=1+1", r"_$\nonsense$"]
    poltrack.sweep(
        "pdl_db", [0], receivers=dict.fromkeys(names, "tracker"), output=tmp_path, **SHORT
    )
    with (tmp_path / "results.csv").open() as file:
        assert [row["receiver"] for row in csv.DictReader(file)] == ["'=1+1", names[1]]
