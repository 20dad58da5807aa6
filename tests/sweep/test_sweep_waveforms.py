# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps of whole waveforms, and of receivers that use pilots."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack._cli import main
from gnuradio.poltrack._link import theory
from gnuradio.poltrack._link.delays import lined_up
from gnuradio.poltrack._link.paper import nominal_link
from gnuradio.poltrack._link.waveform import WaveformLink

SHORT = {"snr_db": 15, "max_symbols": 65_536}


@pytest.mark.slow
def test_receiver_undoes_the_dispersion_that_it_is_told():
    def own(link):
        return poltrack.receiver(
            link.modulation, link.symbol_rate, link.sample_rate, link.rolloff, link.dispersion_ps_nm
        )

    receivers = {"told": "receiver", "own": own}
    told, ours = poltrack.sweep(
        "dispersion_ps_nm", [17_000], receivers=receivers, sps=2.5, linewidth=1e4, **SHORT
    )["points"]
    assert 0.95 < told["ser"] / theory.ser("16qam", 18.01) < 1.4
    assert ours["errors"] == told["errors"]


def test_a_receiver_that_puts_out_nothing_gets_every_symbol_wrong():
    silent = {"mine": lambda link: SimpleNamespace(process=lambda samples: samples[:, :0])}
    (point,) = poltrack.sweep("dgd", [0], receivers=silent, **SHORT)["points"]
    assert point["ser"] == 1


@pytest.mark.slow
def test_trackers_keep_their_symbols_beside_receiver():
    receivers = ["tracker", "receiver:tracker=tracker"]
    symbols, waveform = poltrack.sweep("pdl_db", [0], receivers=receivers, **SHORT)["points"]
    assert (symbols["waveform"], waveform["waveform"]) == (False, True)
    assert waveform["ser"] == pytest.approx(symbols["ser"], rel=0.15)


def test_the_emulators_faults_are_what_the_receiver_measures():
    faults = {"receiver_iq_skew": 4e-12, "receiver_quadrature_deg": 5, "dgd": 20e-12}
    faults["frequency_offset"] = 3e8  # which tells the receiver's faults from the transmitter's
    link = nominal_link("16qam", snr_db=20, pol_linewidth=0, sps=2, rolloff=0.2, **faults)
    waveform = WaveformLink.of(link)
    receiver = poltrack.receiver("16qam", 28e9, 56e9, 0.2)
    receiver.process(waveform.capture(40_000)[1], last=True)
    measured = receiver.measurements() | {"frequency_offset": receiver.frequency_offset()}
    for name, value in (faults | {"snr_db": 20}).items():
        assert np.mean(measured[name]) == pytest.approx(value, rel=0.1), name


@pytest.mark.parametrize("side", ["transmitter", "receiver"])
def test_a_bandwidth_is_3_db_down(side):
    def power_at_10_ghz(**fault):
        link = nominal_link("qpsk", snr_db=60, sps=2, rolloff=0.1, **fault)
        samples = WaveformLink.of(link).capture(20_000)[1]
        power = (abs(np.fft.fft(samples)) ** 2).sum(axis=0)
        frequency = abs(np.fft.fftfreq(len(power), 1 / 56e9))
        return power[abs(frequency - 10e9) < 5e8].mean() / power[frequency < 5e8].mean()

    ratio = power_at_10_ghz(**{f"{side}_bandwidth": 10e9}) / power_at_10_ghz()
    assert ratio == pytest.approx(0.5, abs=0.02)


def test_each_row_is_lined_up_across_a_slip_and_an_outage():
    sent = poltrack.transmitter("16qam").generate(256 * 60)
    late = np.r_[np.zeros(700), 1j * sent[1]]
    slipping = np.delete(sent[0], 256 * 30)[300:]
    output = np.array([late[:15_000], slipping[:15_000]])
    output[:, 256 * 40 : 256 * 45] = 0
    rows, slips = lined_up(output, sent, 512)
    expected = np.array([1j * sent[1], sent[0]])[:, 512:]
    assert slips == 1
    assert np.count_nonzero((rows != expected) & (rows != 0)) <= 1
    # Beside the outage, the output ends early.
    assert (rows == 0).sum(axis=1).tolist() == [1280 + 1060, 1280 + 59]


def test_a_waveform_that_cannot_be_made_is_refused_at_once():
    with pytest.raises(ValueError, match=r"receiver_bandwidth=-1e\+09.*bandwidth must"):
        poltrack.sweep("receiver_bandwidth", [20e9, -1e9], receivers="receiver")


def test_pilots_need_no_differential_coding_and_cost_their_share(capsys):
    flags = "--over pilot_spacing --values 8 64 --snr-db 14 --max-symbols 2e5 --metric net_gmi"
    framing = "--frame-length 4096 --pilot-preamble 128 --receiver pilot_tracker auto_tracker"
    assert main(["sweep", *flags.split(), *framing.split(), "--json"]) == 0
    dense, sparse, blind, again = json.loads(capsys.readouterr().out)["points"]
    for point, spacing in ((dense, 8), (sparse, 64)):
        share = (128 + (4096 - 128) / spacing) / 4096
        assert point["pilot_share"] == pytest.approx(share)
        assert point["net_gmi"] == pytest.approx(point["gmi"] * (1 - share))
        assert point["ser"] == pytest.approx(theory.ser("16qam", 17.01, False), rel=0.06)
        assert point["gmi"] == pytest.approx(blind["gmi"], abs=0.03)
    assert (dense["differential"], blind["differential"]) == (False, True)
    assert blind["net_gmi"] == blind["gmi"] == again["gmi"]


@pytest.mark.parametrize(("rotation", "wrong"), [(1, 0), (1j, 1)])
def test_with_pilots_a_rotation_is_not_forgiven(rotation, wrong):
    def own(link, pilots):
        turned = SimpleNamespace(process=lambda payload: rotation * payload)
        return [poltrack.pilot_tracker(link.modulation, pilots), turned]

    (point,) = poltrack.sweep("snr_db", [22], receivers=own, max_symbols=16_384)["points"]
    assert point["ser"] == pytest.approx(wrong, abs=1e-3)


@pytest.mark.slow
def test_pilots_go_through_a_waveform():
    def own(link, pilots):
        blind = poltrack.receiver(link.modulation, link.symbol_rate, link.sample_rate, link.rolloff)
        return [blind, poltrack.pilot_tracker(link.modulation, pilots)]

    # The pilots are points of this format, and so do not disturb the blind receiver.
    job = {"receivers": own, "formats": "qpsk", "frame_length": 4096, **SHORT, "snr_db": 8}
    (point,) = poltrack.sweep("dgd", [30e-12], **job)["points"]
    assert point["ser"] == pytest.approx(theory.ser("qpsk", 11.01, False), rel=0.15)
