# SPDX-License-Identifier: GPL-3.0-or-later
"""Links and flowgraphs for the tests. The symbol rate is 1, so linewidths are per symbol."""

import contextlib
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import oracle
import pmt
import pytest
from gnuradio import blocks, gr, poltrack
from gnuradio.poltrack._build import GNURADIO_PYTHON
from gnuradio.poltrack._link.waveform import WaveformLink
from testbed.formulas import noise as noise
from testbed.formulas import root_raised_cosine as root_raised_cosine

ROOT = Path(__file__).resolve().parents[2]


POLTRACK = [sys.executable, "-m", "gnuradio.poltrack"]


def shared(name):
    """A file of outside data, which lies beside the checkout."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the outside data ../shared/{name} is absent")
    return path


@dataclass
class Signal:
    format: object
    sent: np.ndarray
    received: np.ndarray
    start: np.ndarray
    drift: tuple
    differential: bool

    def probe(self, recovered, skip=0):
        probe = poltrack.ser_probe(self.format, self.differential, skip=skip)
        probe.process(recovered, self.sent)
        return probe

    def snr_db(self, recovered, skip=0):
        return np.mean(self.probe(recovered, skip).snr_db())


def signal(
    format, count, seed=0, esn0_db=None, dv=None, dp=oracle.NOMINAL_DP, differential=True, **channel
):
    """By default, the conditions of the paper's tolerances."""
    esn0_db = oracle.ESN0_DB[format] + 1 if esn0_db is None else esn0_db
    drift = (1.0, oracle.NOMINAL_DV[format] if dv is None else dv, dp)
    sent = poltrack.transmitter(format, seed, differential).generate(count)
    fibre = poltrack.channel(*drift, esn0_db, seed, **channel)
    start = fibre.jones()
    return Signal(format, sent, fibre.process(sent), start, drift, differential)


def radio_signal(format, count, snr_db, symbol_rate, polarizations=1, seed=0):
    """A row for each polarization, at 2.5 samples a symbol."""
    offsets = {"linewidth": 1e-6 * symbol_rate, "frequency_offset": 0.01 * symbol_rate}
    link = WaveformLink(format, snr_db, symbol_rate, polarizations=polarizations, **offsets)
    samples = link.capture(count, seed)[1]
    if polarizations == 1:  # The link has spread it over both inputs.
        samples = np.linalg.eigh(samples @ samples.conj().T)[1][:, -1:].conj().T @ samples
    return samples.astype("F")


def through(chain, samples):
    for block in chain:
        samples = block.process(samples)
    return samples


def in_pieces(block, samples, seed=0, longest=300):
    cuts = np.cumsum(np.random.default_rng(seed).integers(0, longest, samples.shape[1]))
    pieces = np.split(samples, cuts[cuts < samples.shape[1]], axis=1)
    return np.hstack([block.process(piece) for piece in pieces])


def tag(offset, key, value=None):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


SOURCES = {"c": blocks.vector_source_c, "u": blocks.vector_source_b}
SINKS = {
    1: blocks.vector_sink_b,
    4: blocks.vector_sink_f,
    8: blocks.vector_sink_c,
    32: lambda: blocks.vector_sink_c(4),
}


@dataclass
class Streams:
    data: list
    tags: list
    messages: list


def run(block, inputs, outputs=2, tags=(), cut=None, messages=None):
    """Run one block in a flowgraph. `tags` has a list for each of the first inputs."""
    graph = gr.top_block()
    for port, row in enumerate(inputs):
        source = SOURCES[row.dtype.kind](row, False, 1, tags[port] if port < len(tags) else [])
        graph.connect(source, (block, port))
    sinks = [SINKS[block.output_signature().sizeof_stream_item(port)]() for port in range(outputs)]
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    log = blocks.message_debug()
    if messages:
        graph.msg_connect(block, messages, log, "store")
    graph.run(cut or 10_000_000)
    return Streams(
        [np.array(sink.data()) for sink in sinks],
        [[(t.offset, str(t.key), pmt.to_python(t.value)) for t in sink.tags()] for sink in sinks],
        [pmt.to_python(log.get_message(i)) for i in range(log.num_messages())],
    )


def filtered(samples, response):
    """By one FFT of the whole. `response` takes cycles a sample."""
    return np.fft.ifft(np.fft.fft(samples) * response(np.fft.fftfreq(samples.shape[-1])))


def error_db(ours, theirs, margin=3000):
    return 10 * np.log10(
        np.mean(np.abs(ours - theirs)[..., margin:-margin] ** 2) / np.mean(np.abs(theirs) ** 2)
    )


def greatest_distance(ours, theirs):
    """The largest distance between two signals' 4D samples. It is NaN if any sample is."""
    assert np.shape(ours) == np.shape(theirs)
    return np.linalg.norm(ours - theirs, axis=0).max()


def clear_signal(format, count, **options):
    """A link without decisions in doubt, at which two versions of a loop would part."""
    return signal(format, count, esn0_db=oracle.ESN0_DB[format] + 10, **options)


def need_proc():
    if not Path("/proc/self").exists():
        pytest.skip("this system has no /proc")


@contextlib.contextmanager
def memory_capped(allowance=2**29):
    need_proc()
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_AS)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + allowance, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def command(*arguments, timeout=280, **options):
    """The output of a command that must succeed."""
    result = subprocess.run(
        list(map(str, arguments)), capture_output=True, text=True, timeout=timeout, **options
    )
    print(result.stdout[-3000:], result.stderr[-3000:])
    result.check_returncode()
    return result.stdout


# The start of a script that needs Companion's blocks. Newer versions take the prefix too.
COMPANION_PLATFORM = """
from gnuradio import gr
from gnuradio.grc.core.platform import Config, Platform
is_newer = "install_prefix" in Config.__init__.__code__.co_varnames
platform = Platform(gr.version(), *[gr.prefix()] * is_newer, prefs=gr.prefs())
platform.build_library()
"""


def find_grcc():
    """Companion's compiler, of the GNU Radio in use. conda has it in a package of its own."""
    if not (path := Path(GNURADIO_PYTHON).with_name("grcc")).exists():
        pytest.skip("GNU Radio Companion is not installed")
    return path


def stream_ports(definition, side):
    """The stream ports that a block's definition for Companion has with two polarizations."""
    ports = [port for port in definition.get(side, []) if port["domain"] == "stream"]
    return [port for port in ports for _ in range(1 + ("multiplicity" in port))]


def waveform(
    format,
    count,
    esn0_db,
    seed=0,
    symbol_rate=28e9,
    sps=2.0,
    rolloff=0.1,
    ppm=0,
    cd=0,
    dgd=0,
    dgd_first=False,
    linewidth=1e5,
    **channel,
):
    """Sent symbols, and what a receiver samples. Es/N0 holds after the matched filter."""
    rate = symbol_rate * sps
    sent = poltrack.transmitter(format, seed).generate(count)
    samples = poltrack.pulse_shaper(symbol_rate, rate, rolloff, ppm).process(sent, last=True)
    offset = channel.pop("frequency_offset", 0)
    rotation = poltrack.channel(rate, 0, 100, np.inf, seed + 1000, **channel)
    spread = poltrack.dispersion(rate, cd, dgd)
    samples = (
        rotation.process(spread.process(samples, True))
        if dgd_first
        else spread.process(rotation.process(samples), True)
    )
    lasers = poltrack.channel(
        rate, linewidth, 0, esn0_db - 10 * np.log10(sps), seed, frequency_offset=offset
    )
    return sent, lasers.process(samples)
