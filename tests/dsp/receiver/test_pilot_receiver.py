# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver and `recover` with pilots, or with the whole reference as pilots."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._link.waveform import WaveformLink
from scipy import io
from support import POLTRACK, command, in_pieces, noise, run, shared

SYMBOL_RATE, SAMPLE_RATE, ROLLOFF = RATES = 32e9, 80e9, 0.1
FRAME = poltrack.pilots.periodic("qpsk", 4096)
LATE = 1000  # symbols of the first frame that the captures miss


@dataclass
class Capture:
    """A fibre with dispersion and DGD, between I/Q faults. It begins inside a frame."""

    format: str = "pm-16qam"
    snr_db: float = 16
    frame: object = FRAME
    frames: int = 12
    dispersion: float = 0

    def __post_init__(self):
        length = self.frame.payload_length
        payload = poltrack.transmitter(self.format, 1, False).generate(self.frames * length)
        self.sent = poltrack.pilot_inserter(self.frame).process(payload) if length else payload
        self.whole_payload, self.payload = payload, payload[:, length:]
        samples = self.sent
        esn0_db = self.snr_db + 10 * np.log10(2 * SYMBOL_RATE / SAMPLE_RATE)
        for stage in (
            poltrack.pulse_shaper(*RATES, clock_ppm=20),
            poltrack.iq_impairment(SAMPLE_RATE, [0, 2e-12, 0, 0], quadrature_deg=2),
            poltrack.dispersion(SAMPLE_RATE, self.dispersion, dgd=12e-12),
        ):
            samples = stage.process(samples, last=True)
        lasers = poltrack.channel(SAMPLE_RATE, 1e5, 100, esn0_db, frequency_offset=1.3e9)
        faults = poltrack.iq_impairment(SAMPLE_RATE, [0, 3e-12, 0, -2e-12], imbalance_db=0.5)
        self.samples = faults.process(lasers.process(samples), last=True)[:, int(2.5 * LATE) :]

    def receiver(self, **options):
        return poltrack.receiver(self.format, *RATES, self.dispersion, **options)

    def recover(self, **options):
        return poltrack.recover(self.samples, self.format, *RATES, **options)

    def penalty(self, symbols):
        """In dB, with no swap or rotation forgiven. The end of a capture is spread."""
        count = self.payload.shape[1] - 300
        errors = abs(symbols[:, :count] - self.payload[:, :count]) ** 2
        return self.snr_db + 10 * np.log10(errors[symbols[:, :count] != 0].mean())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("format", "snr_db", "preamble"),
    [("pm-qpsk", 0, 256), ("pm-16qam", 8, 0), ("pm-256qam", 19, 256), ("pcs-64qam-4.4", 10, 256)],
)
def test_pilots_lock_where_a_blind_start_cannot(format, snr_db, preamble):
    capture = Capture(format, snr_db, poltrack.pilots.periodic("qpsk", 4096, preamble), 16, 3000)
    blind = capture.receiver()
    blind.process(capture.samples[:, :90_000])
    assert not blind.locked()
    receiver = capture.receiver(pilots=capture.frame)
    assert capture.penalty(receiver.process(capture.samples, last=True)) < 0.4
    assert (receiver.locked(), receiver.lost_frames(), receiver.delay()) == (True, 0, 0)
    assert receiver.frequency_offset() == pytest.approx(1.3e9, abs=3e6)


@pytest.mark.parametrize("format", ["ps-qpsk", "pm-bpsk", "pm-32qam"])
def test_a_conjugated_capture_of_any_format(format):
    capture = Capture(format, 18)
    symbols = capture.receiver(pilots=FRAME).process(capture.samples.conj(), last=True)
    assert capture.penalty(symbols) < 0.4


@pytest.mark.slow
def test_a_preamble_beyond_the_opening_is_left_to_the_tracker():
    capture = Capture(frame=poltrack.pilots.periodic("16qam", 50_000, spacing=0), frames=3)
    assert (
        capture.penalty(capture.receiver(pilots=capture.frame).process(capture.samples, True)) < 0.3
    )


@pytest.mark.slow
def test_frames_keep_their_place_in_a_flowgraph_and_across_cuts():
    capture = Capture(snr_db=9, frames=24)
    samples = np.delete(capture.samples, slice(120_000, 120_777), axis=1)
    receiver = capture.receiver(pilots=FRAME)
    whole = receiver.process(samples, last=True)
    assert capture.penalty(whole) < 0.3
    assert 1 <= receiver.lost_frames() <= 2
    assert np.mean(whole == 0) < 0.05
    receiver.reset()
    pieces = in_pieces(receiver, samples, longest=5000), receiver.process(samples[:, :0], True)
    np.testing.assert_array_equal(np.hstack(pieces), whole)

    streams = run(capture.receiver(pilots=FRAME), samples, messages="lock")
    np.testing.assert_array_equal(streams.data, whole)
    starts = [offset for offset, key, _ in streams.tags[1] if key == "frame"]
    assert starts == list(range(0, whole.shape[1], FRAME.payload_length))
    assert [value for _, key, value in streams.tags[1] if key == "lock"] == [True, False, True]
    assert [state for _, state in streams.messages] == [True, False, True]


def test_a_jump_of_the_timing_comes_out_as_zeros():
    capture = Capture(frames=20)
    receiver = capture.receiver(pilots=FRAME)
    symbols = receiver.process(np.delete(capture.samples, 120_000, axis=1), last=True)
    assert capture.penalty(symbols) < 0.3
    assert 1 <= receiver.lost_frames() <= 2


@pytest.mark.slow
@pytest.mark.parametrize(("dgd", "seed"), [(1.4, 1), (4, 3)])
def test_pilots_do_not_hold_a_poor_equalizer(dgd, seed):
    link = WaveformLink(
        snr_db=20,
        symbol_rate=28e9,
        sps=2,
        dgd=dgd,
        linewidth=1e5,
        frequency_offset=0,
        pol_linewidth=1e3,
    )
    frame = poltrack.pilots.periodic("qpsk", 16_384)
    payload = poltrack.transmitter("16qam", seed, False).generate(5 * frame.payload_length)
    samples = link.transmit(poltrack.pilot_inserter(frame).process(payload), seed)
    symbols = poltrack.receiver(**link.receiver_arguments(), pilots=frame).process(samples, True)
    assert np.mean(abs(symbols[:, :70_000] - payload[:, :70_000]) ** 2) < 0.0125


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pilots": "pilots.npz"}, "pilots must be"),
        ({"pilots": FRAME, "polarizations": 1}, "two polarizations"),
        ({"pilots": FRAME, "tracker": poltrack.kabsch("qpsk")}, "tracker must be None"),
    ],
)
def test_what_does_not_go_with_pilots(options, message):
    with pytest.raises(ValueError, match=message):
        poltrack.receiver("qpsk", *RATES, **options)
    with pytest.raises(ValueError, match=message):
        poltrack.recover(noise((2, 9000)), "qpsk", *RATES, **options)


@pytest.mark.slow
@pytest.mark.parametrize("holds_pilots", [False, True])
def test_recover_scores_the_payload(holds_pilots):
    capture = Capture("pm-64qam", 20)
    reference = np.roll(capture.sent, 77, axis=1) if holds_pilots else capture.whole_payload
    result = poltrack.recover(
        capture.samples, sample_rate=SAMPLE_RATE, reference=reference, pilots=FRAME
    )
    report = result.report
    assert capture.penalty(result.symbols) < 0.3
    assert (report["format"], report["warnings"], report["data_aided"]) == ("pm-64qam", [], False)
    assert (report["pilots"]["frames"], report["pilots"]["lost_frames"]) == (11, 0)
    assert report["reference"]["symbols"] > 0.99 * capture.payload.shape[1]
    for snr_db in (report["snr_db"], report["pilots"]["snr_db"], report["reference"]["snr_db"]):
        assert snr_db == pytest.approx([19.9, 19.9], abs=0.3)


@pytest.mark.slow
def test_far_below_the_threshold_the_snr_is_that_of_the_pilots():
    report = Capture("pm-64qam", 8).recover(pilots=FRAME).report
    assert report["snr_db"] == pytest.approx([7.9, 7.9], abs=0.3)
    on_the_snr, on_impairments = report["warnings"]
    assert "those of the pilots" in on_the_snr
    assert on_impairments.startswith("No impairments were looked for")


@pytest.mark.slow
@pytest.mark.parametrize(("format", "snr_db"), [("pm-16qam", 5), ("pm-64qam", 13)])
def test_a_smaller_format_does_not_pass_with_more_noise(format, snr_db):
    capture = Capture(format, snr_db)
    report = poltrack.recover(capture.samples, None, *RATES, pilots=FRAME).report
    assert report["format"] == format
    assert report["snr_db"] == pytest.approx([snr_db] * 2, abs=0.4)


@pytest.mark.slow
def test_a_wrong_format_with_pilots_does_not_pass_in_silence():
    report = poltrack.recover(Capture("pm-64qam", 13).samples, "16qam", *RATES, pilots=FRAME).report
    assert (
        "format" in (report["cause"] or " ".join(report["warnings"])) or "64qam" in report["cause"]
    )


@pytest.mark.slow
def test_pilots_do_not_hide_a_wrong_wiring():
    capture = Capture(dispersion=3000)
    capture.samples[1] = capture.samples[1].conj()
    result = capture.recover(pilots=FRAME)
    assert capture.penalty(result.symbols) < 0.3


@pytest.mark.slow
def test_a_capture_within_one_frame_keeps_its_place():
    capture = Capture(frame=poltrack.pilots.periodic("qpsk", 30_000), frames=1)
    capture.payload = capture.whole_payload
    result = capture.recover(pilots=capture.frame)
    assert capture.penalty(result.symbols) < 0.3
    assert 0 < result.report["lead_in"] < LATE


def test_symbols_need_only_the_tracker():
    capture = Capture(snr_db=9)
    symbols = poltrack.channel(1, 1e-5, 1e-8, 12.01).process(capture.sent)[:, LATE:]
    result = poltrack.recover(symbols, "16qam", 1, 1, pilots=FRAME)
    assert capture.penalty(result.symbols) < 0.3


@pytest.mark.slow
def test_other_pilots_are_named_as_the_cause():
    report = Capture().recover(pilots=poltrack.pilots.periodic("qpsk", 4096, seed=1)).report
    assert not report["locked"]
    assert "locks blindly, but the pilots were not found" in report["cause"]


@pytest.mark.slow
@pytest.mark.parametrize("repeats", [1, 8])
def test_data_aided(repeats):
    sent = np.tile(poltrack.transmitter("pm-64qam").generate(40_000 // repeats), repeats)
    samples = poltrack.pulse_shaper(*RATES).process(sent, last=True)
    samples = poltrack.channel(SAMPLE_RATE, 3e5, 100, 10 + 10 * np.log10(0.8)).process(samples)
    report = poltrack.recover(
        samples[:, 5000:], sample_rate=SAMPLE_RATE, reference=7 * sent, data_aided=True
    ).report
    assert (report["format"], report["data_aided"]) == ("pm-64qam", True)
    assert report["symbols"] == pytest.approx(38_000, abs=3)
    assert ["data-aided" in warning for warning in report["warnings"]] == [True]
    assert report["reference"]["symbols"] > 37_900
    assert report["reference"]["snr_db"] == pytest.approx([9.95, 9.95], abs=0.12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs a reference"),
        ({"reference": "prbs15"}, "symbols or levels"),
        ({"reference": "prbs15", "pilots": FRAME}, "no others"),
    ],
)
def test_what_a_data_aided_receiver_refuses(options, message):
    with pytest.raises(ValueError, match=message):
        poltrack.recover(noise((2, 9000)), "qpsk", *RATES, data_aided=True, **options)


@pytest.mark.slow
def test_the_command_writes_the_soft_bits_of_the_payload(tmp_path, monkeypatch, capsys):
    capture = Capture(snr_db=12)
    np.save(tmp_path / "capture.npy", capture.samples)
    FRAME.save(tmp_path / "pilots.csv")
    flags = ["recover", "capture.npy", "--sample-rate=80G", "--pilots=pilots.csv"]
    report = json.loads(command(*POLTRACK, *flags, "--soft-bits=bits.npy", "--json", cwd=tmp_path))
    ratios = np.load(tmp_path / "bits.npy")
    assert (report["soft_bits"], ratios.shape) == ("bits.npy", (report["symbols"], 8))

    # The bits that were sent, and the information that these ratios carry of them.
    first, end = report["segments"][0]
    points = poltrack.modulation("pm-16qam").points
    labels = abs(capture.payload.T[first:end, None] - points).sum(axis=2).argmin(axis=1)
    signs = 2.0 * (labels[:, None] >> np.arange(8)[::-1] & 1) - 1
    gmi = 8 - np.logaddexp(0, -signs * ratios[first:end]).sum(axis=1).mean() / np.log(2)
    assert gmi == pytest.approx(2 * 3.57, abs=0.07)  # 16-QAM carries 3.58 bits at 12 dB
    assert not ratios[:first].any()
    ours = poltrack.recover(capture.samples, sample_rate=80e9, pilots=FRAME).soft_bits()
    assert np.mean(abs(ours - ratios)) < 0.01  # FFTW may round otherwise in another process

    monkeypatch.chdir(tmp_path)
    for target in ("bits.npy", "capture.npy", "bits.txt"):
        assert main([*flags, f"--soft-bits={target}"]) == 2
        assert target in capsys.readouterr().err


@pytest.fixture(scope="module")
def measured():
    """The arguments of `recover` for the measured 64-QAM, and its blind score."""
    variables = io.loadmat(shared("captures/64qam-20gbd.mat"))
    samples = [variables[f"CH{n}"].ravel() for n in (1, 2, 3, 4)]
    pattern = io.loadmat(shared("captures/64qam-20gbd-sent.mat"))["X_Symbs"].ravel()
    settings = np.array(samples), "64qam", 20e9, 50e9, 0.05, pattern / np.std(pattern)
    return settings, poltrack.recover(*settings).report["reference"]


@pytest.mark.slow
@pytest.mark.parametrize("delay_in_y", [0, 95])
def test_the_measured_64qam_with_a_part_of_its_symbols_as_pilots(measured, delay_in_y):
    settings, blind = measured
    pattern = settings[-1]
    sent = np.array([pattern, np.roll(pattern, delay_in_y)])
    layout = poltrack.pilots.periodic("qpsk", len(pattern))
    frame = poltrack.pilots(len(pattern), layout.positions, sent[:, layout.positions])
    result = poltrack.recover(*settings, pilots=frame)
    payload = np.tile(sent[:, frame.payload_positions], 13)[:, : result.symbols.shape[1]]
    errors = abs(result.symbols - payload)[:, slice(*result.report["segments"][0])] ** 2
    assert errors.shape[1] > 330_000
    assert result.report["pilots"]["y_delay"] == 95 - delay_in_y
    # Far more than the blind SNR would mean that the two copies of the pattern were combined.
    gains = -10 * np.log10(errors.mean(axis=1)) - blind["snr_db"]
    assert 0 <= gains.mean() < 0.1


def test_pilots_that_dispersion_has_cut_off_do_not_count_as_noise():
    frame = poltrack.pilots.periodic("qpsk", 4096)
    sent = poltrack.pilot_inserter(frame).process(poltrack.transmitter("16qam").generate(40_000))
    link = WaveformLink(snr_db=28, linewidth=1e3, dispersion_ps_nm=15_000)
    receiver = poltrack.receiver(**link.receiver_arguments(), pilots=frame)
    receiver.process(link.transmit(sent)[:, : round(9.02 * 4096 * link.sps)], last=True)
    assert receiver.status()["pilots"]["snr_db"] == pytest.approx([28, 28], abs=0.5)
