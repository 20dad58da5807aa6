# SPDX-License-Identifier: GPL-3.0-or-later
import json
import sys

import numpy as np
import pytest
from capture_files import SAMPLE_RATE, WRITERS, pairs
from gnuradio import poltrack
from gnuradio.poltrack._capture.selection import from_files
from gnuradio.poltrack._cli import main
from matplotlib.image import imread
from scipy import io, stats
from support import ROOT, command, noise, shared, waveform

RATE = 28e9
FLAGS = ["--format=16qam", f"--symbol-rate={RATE}", "--json"]


@pytest.fixture(scope="module")
def short():
    sent, samples = waveform("pm-16qam", 8000, 23, sps=2.5, ppm=40, frequency_offset=1e9)
    return sent, np.round(
        32 * np.array([samples[0].real, samples[0].imag, samples[1].real, samples[1].imag])
    ).astype(np.int16)


@pytest.fixture(scope="module")
def short_symbols(short):
    return poltrack.recover(short[1], "16qam", RATE, SAMPLE_RATE).symbols


def cli(capsys, *arguments):
    status = main(["recover", *map(str, arguments)])
    printed = capsys.readouterr()
    return status, printed.out and json.loads(printed.out), printed.err


def test_a_short_capture_is_recovered_from_its_first_symbol(short):
    sent, lanes = short
    result = poltrack.recover(lanes, "16qam", RATE, SAMPLE_RATE, reference=sent)
    scored = result.report["reference"]
    assert result.symbols.shape[1] == pytest.approx(8000, abs=2)
    assert (scored["symbols"] >= 7982, scored["errors"] <= 2) == (True, True)
    assert result.report["snr_db"] == pytest.approx(scored["snr_db"], abs=0.1)
    assert result.report["evm_percent"] == pytest.approx([10, 10], abs=0.5)
    assert result.report["frequency_offset"] == pytest.approx(1e9, rel=2e-3)


@pytest.mark.parametrize("name", WRITERS)
def test_every_file_format_gives_the_same_result(name, short, short_symbols, tmp_path, capsys):
    has_rate, write = WRITERS[name]
    write(tmp_path / name, short[1])
    rate = [] if has_rate else [f"--sample-rate={SAMPLE_RATE}"]
    status, _, _ = cli(
        capsys, tmp_path / name, *FLAGS, *rate, "--no-plot", f"--output={tmp_path}/out.npy"
    )
    assert status == 0
    np.testing.assert_allclose(np.load(tmp_path / "out.npy"), short_symbols, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out.npy", "out.mat", "out.sigmf", "out.sigmf-meta"])
def test_outputs_can_be_read_back_and_are_not_overwritten(
    name, short, short_symbols, tmp_path, capsys
):
    source = tmp_path / "a $\\frac$ capture.mat"
    io.savemat(source, {"lanes": short[1], "fs": SAMPLE_RATE})
    status, report, _ = cli(capsys, source, *FLAGS, f"--output={tmp_path / name}")
    assert (status, imread(report["picture"]).std() > 0.05) == (0, True)
    written = from_files([tmp_path / name])
    np.testing.assert_array_equal(written.read(0, written.length), short_symbols)

    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "exists" in cli(capsys, source, *FLAGS, f"--output={tmp_path / name}")[2]
    assert "is an input" in cli(capsys, source, *FLAGS, f"--output={source}", "--force")[2]
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert (
        cli(capsys, source, *FLAGS, f"--output={tmp_path / name}", "--force", "--no-plot")[0] == 0
    )


def shaped(symbols, esn0_db):
    samples = poltrack.pulse_shaper(RATE, 2 * RATE, 0.1).process(symbols, last=True)
    return poltrack.channel(2 * RATE, 5e4, 100, esn0_db - 3.01).process(samples)


@pytest.mark.parametrize("kind", ["delayed", "repeating", "conjugated", "shared", "partial"])
def test_references_as_laboratories_keep_them(kind):
    pattern = poltrack.transmitter("pm-16qam").generate(40_000)
    if kind == "repeating":
        pattern = np.tile(pattern[:, :1023], 40)
    elif kind == "shared":
        pattern = np.array([pattern[0], np.roll(pattern[0], 200)])
    reference = {
        "delayed": np.roll(pattern, 12_345, axis=1),
        "repeating": pattern[:, 5:1028],
        "conjugated": 7 * pattern.conj().T,
        "shared": pattern[0],
        "partial": pattern[:, 15_000:25_000],
    }[kind]
    scored = poltrack.recover(
        shaped(pattern, 18), "16qam", RATE, 2 * RATE, reference=reference
    ).report["reference"]
    assert scored["symbols"] == pytest.approx(
        10_000 if kind == "partial" else pattern.shape[1], abs=20
    )
    per_rail = 1.5 * stats.norm.sf(np.sqrt(10**1.8 / 10))
    assert (scored["ser"], scored["ber"]) == pytest.approx((4 * per_rail, per_rail / 2), rel=0.2)
    assert scored["slips"] == 0


def test_gmi_of_qpsk_is_the_binary_channels_capacity():
    sent = poltrack.transmitter("pm-qpsk").generate(100_000)
    scored = poltrack.recover(shaped(sent, 10), "qpsk", RATE, 2 * RATE, reference=sent).report[
        "reference"
    ]
    snr = 10 ** (np.mean(scored["snr_db"]) / 10)
    capacity = 1 - stats.norm(2 * snr, 2 * np.sqrt(snr)).expect(
        lambda llr: np.logaddexp(0, -llr) / np.log(2)
    )
    assert scored["gmi"] == pytest.approx(4 * capacity, abs=0.01)


@pytest.mark.slow
def test_the_sign_of_the_dispersion_is_found():
    _, samples = waveform("pm-qpsk", 20_000, 16, cd=5000)
    report = poltrack.recover(samples.conj(), "qpsk", RATE, 2 * RATE, dispersion_ps_nm=5000).report
    assert (report["locked"], report["dispersion_ps_nm"]) == (True, -5000)


FAILURES = {
    "noise": (lambda samples: noise(samples.shape), [], "noise"),
    "silence": (lambda samples: 0 * samples, [], "no signal"),
    "dead channel": (
        lambda samples: np.array([samples[0], samples[1].real]),
        [],
        "no signal in YQ",
    ),
    "copied channel": (lambda samples: samples.real * (1 + 1j), [], "copies"),
    "wrong rate": (lambda samples: samples, ["--symbol-rate=20e9"], "symbol rate"),
    "dispersion": (
        lambda samples: poltrack.dispersion(SAMPLE_RATE, 30_000).process(samples, True),
        ["--dispersion=0"],
        "a dispersion of",
    ),
    "larger format": (lambda samples: samples, ["--format=64qam"], "format"),
    "smaller format": (lambda samples: samples, ["--format=qpsk"], "format"),
}


@pytest.mark.parametrize("case", FAILURES)
def test_no_lock_fails_with_the_likely_cause(case, short, tmp_path, capsys):
    spoil, flags, cause = FAILURES[case]
    np.save(tmp_path / "a.npy", spoil(pairs(short[1])))
    status, report, message = cli(
        capsys,
        tmp_path / "a.npy",
        *FLAGS,
        f"--sample-rate={SAMPLE_RATE}",
        *flags,
        f"--output={tmp_path}/out.npy",
    )
    assert cause in message
    assert (status, report["locked"], report["snr_db"]) == (1, False, None)
    assert {path.name for path in tmp_path.iterdir()} == {"a.npy", "a-recovered.png"}


@pytest.mark.slow
def test_a_wrong_reference_fails(short, tmp_path, capsys):
    np.save(tmp_path / "a.npy", short[1])
    arguments = [
        tmp_path / "a.npy",
        *FLAGS,
        f"--sample-rate={SAMPLE_RATE}",
        "--no-plot",
        f"--reference={tmp_path}/sent.npy",
    ]
    for sent, expected, cause in (
        (poltrack.transmitter("16qam", 9).generate(8000), 1, "not found"),
        (noise((2, 8000)), 1, "points of pm-16qam"),
    ):
        np.save(tmp_path / "sent.npy", sent)
        status, _, message = cli(capsys, *arguments)
        assert (status, cause in message) == (expected, True)


@pytest.mark.slow
def test_the_walk_through(tmp_path, capsys):
    command(sys.executable, ROOT / "examples" / "make_capture.py", tmp_path / "capture.npy")
    assert main(["info", f"{tmp_path}/capture.npy"]) == 0
    assert "x int8" in capsys.readouterr().out
    flags = [
        "--sample-rate=80e9",
        "--dispersion=2400",
        "--no-plot",
        f"--reference={tmp_path}/capture-sent.npy",
    ]
    assert main(["recover", f"{tmp_path}/capture.npy", *FLAGS[:2], *flags]) == 0
    assert "0 slips" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flags", "least_db", "most_errors"),
    [
        (
            "qpsk-50gbd",
            "--format=qpsk --symbol-rate=50e9 --sample-rate=100e9 --rolloff=0.1",
            (16.5, 16.5),
            0,
        ),
        (
            "64qam-20gbd",
            "--format=64qam --symbol-rate=20e9 --sample-rate=50e9 --rolloff=0.05",
            (19.2, 19.4),
            60_000,
        ),
    ],
)
def test_measured_captures(name, flags, least_db, most_errors, capsys):
    status, report, _ = cli(
        capsys,
        shared(f"captures/{name}.mat"),
        *flags.split(),
        "--json",
        "--no-plot",
        "--reference",
        shared(f"captures/{name}-sent.mat"),
    )
    scored = report["reference"]
    assert (status, scored["slips"]) == (0, 0)
    assert scored["errors"] <= most_errors
    assert scored["symbols"] > 0.99 * (report["symbols"] - report["lead_in"])
    assert all(np.greater_equal(sorted(scored["snr_db"]), least_db))
