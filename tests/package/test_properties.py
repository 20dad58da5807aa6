# SPDX-License-Identifier: GPL-3.0-or-later
"""Properties that hold for any input. Hypothesis is derandomized, so every run is the same."""

import warnings

import instrument_files
import numpy as np
import pytest
import radio_files
from capture_files import WRITERS, pairs, text
from gnuradio import poltrack
from gnuradio.poltrack import _native
from gnuradio.poltrack._capture.selection import from_files
from gnuradio.poltrack._link import RECEIVERS, Link
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from support import memory_capped, noise, run, signal, through

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
formats = st.sampled_from(["ps-qpsk", "pm-qpsk", "pm-16qam", "pm-32qam", "pm-64qam"])
receivers = st.sampled_from(list(RECEIVERS))
seeds = st.integers(0, 2**64 - 1)


def chain_for(name, format, **options):
    return Link(format, 0, 1, 1e-6, 1e-8).receiver(name, **options)


@seeded
@given(receivers, formats, seeds, st.lists(st.integers(0, 3000), max_size=12))
def test_cuts_never_matter(name, format, seed, cuts):
    samples = signal(format, 3000, seed, 30, 1e-6).received
    chain = chain_for(name, format)
    pieces = [through(chain, piece) for piece in np.split(samples, sorted(cuts), axis=1)]
    whole = through(chain_for(name, format), samples)
    np.testing.assert_array_equal(np.hstack(pieces), whole)
    assert np.abs(whole[:, -1000:]).mean() > 0.5


@seeded
@given(receivers, formats, seeds, st.integers(-30, 30))
def test_the_level_never_matters(name, format, seed, octaves):
    samples = signal(format, 3000, seed, 30, 1e-6).received
    scaled = through(chain_for(name, format), samples * 2.0**octaves)
    np.testing.assert_array_equal(scaled, through(chain_for(name, format), samples))
    assert np.abs(scaled[:, -1000:]).mean() > 0.5


@seeded
@given(receivers, formats, seeds, st.integers(1, 2000))
def test_simd_agrees_with_plain_code(name, format, seed, length):
    results = []
    try:
        for target in _native.simd_targets():
            _native.use_simd_target(target)
            link = signal(format, length, seed, 35, 1e-6)
            link.received[:, 13::97] = np.nan
            results.append(
                through(chain_for(name, format, initial=link.start, agc=False), link.received)
            )
    finally:
        _native.use_simd_target(_native.simd_targets()[0])
    # Rounding can tip blind phase search to the next test phase, for a symbol here and there.
    errors = np.abs(np.array(results) - results[-1])
    assert errors.max() < (0.1 if "bps" in name else 1e-3)
    assert np.count_nonzero(errors > 1e-3) <= len(results) * (2 + length // 50)
    assert length < 700 or np.abs(results[-1][:, -100:]).mean() > 0.5


@seeded
@given(
    receivers,
    formats,
    st.booleans(),
    arrays.arrays(np.float32, (2, 40), elements=st.floats(width=32)),
    st.integers(1, 60),
)
def test_output_is_finite_whatever_comes_in(name, format, agc, values, repeats):
    samples = np.hstack(
        [
            np.tile(values.view(np.complex64), repeats),
            np.repeat(values.view(np.complex64), repeats, axis=1),
        ]
    )
    assert np.isfinite(through(chain_for(name, format, agc=agc), samples)).all()


@pytest.mark.slow
@seeded
@given(st.integers(1, 6), st.booleans(), seeds, st.binary(min_size=1, max_size=200))
def test_bytes_survive_any_constellation(bits, four_dimensional, seed, data):
    format = noise((2**bits, 2) if four_dimensional else 2**bits, seed)
    sent = np.frombuffer(data, np.uint8)
    back = run(
        poltrack.demapper(format, False), run(poltrack.mapper(format, False), [sent]).data, 1
    ).data[0]
    np.testing.assert_array_equal(back[: sent.size], sent)


lanes = st.builds(
    lambda seed, length: (
        np.random.default_rng(seed).integers(-128, 128, (4, length)).astype(np.int16)
    ),
    seeds,
    st.integers(40, 90),
)


@seeded
@given(
    lanes,
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.booleans(),
)
def test_any_dialect_reads_alike(
    tmp_path_factory, values, separator, decimal, encoding, newline, preamble
):
    assume(separator != decimal)
    path = tmp_path_factory.mktemp("text") / "capture.csv"
    text(path, values, separator, decimal, encoding, newline, preamble)
    np.testing.assert_array_equal(128 * from_files([path]).read(0, 100), pairs(values))


def in_two_segments(writer):
    return lambda path, values: writer(path, np.stack([values, values], axis=1))


EVERY_WRITER = {name: writer for name, (_, writer) in WRITERS.items()} | {
    "a.wfm": instrument_files.tektronix,
    "a.trc": instrument_files.lecroy,
    "a.wav": radio_files.wav,
    "a.rf64": lambda path, values: radio_files.wav(path, values, 24, form=b"RF64"),
    "a.iq.tar": radio_files.iq_tar,
    "meta.dat": lambda path, values: radio_files.file_meta(path, values, segment=25),
    "a.isf": instrument_files.isf,
    "keysight.bin": in_two_segments(instrument_files.keysight),
    "rohde.bin": in_two_segments(instrument_files.rohde_schwarz),
}
patches = st.binary(max_size=4) | st.sampled_from([b"\xff\xff\xff\x7f", b"\xff" * 4, bytes(4)])


@pytest.mark.slow
@settings(seeded, max_examples=700)
@given(st.sampled_from(list(EVERY_WRITER)), lanes, seeds, patches, st.booleans())
def test_a_damaged_file_is_read_or_refused_within_little_memory(
    tmp_path_factory, name, values, seed, patch, cut
):
    path = tmp_path_factory.mktemp("damaged") / name
    EVERY_WRITER[name](path, values)
    from_files([path], polarizations=(1, 2))  # it is whole so far, and its library gets loaded
    whole = path.read_bytes()
    at = int(np.random.default_rng(seed).random() ** 2 * len(whole))  # headers come first
    path.write_bytes(whole[:at] + patch + (b"" if cut else whole[at + len(patch) :]))
    try:
        with memory_capped(), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            capture = from_files([path], polarizations=(1, 2))
            outcome = capture.read(0, capture.length).shape
    except ValueError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert "more memory than is free" not in outcome
    else:
        assert outcome == (capture.polarizations, capture.length)
        assert capture.length <= len(whole)
