# SPDX-License-Identifier: GPL-3.0-or-later
"""How well `recover` estimates and measures random links, given the sample rate alone."""

import argparse
from collections import defaultdict
from typing import Any

import numpy as np
from gnuradio import poltrack
from gnuradio.poltrack._link.waveform import IqFaults, WaveformLink

SYMBOLS = 1 << 17
ALLOWED_DB = 0.1
# The SNR in dB at which each format has a BER of about 2e-2.
THRESHOLDS = {
    "pm-qpsk": 6.3,
    "pm-8qam": 10.5,
    "pm-16qam": 12.7,
    "pm-32qam": 15.7,
    "pm-64qam": 18.4,
    "pm-256qam": 24.0,
    "pcs-64qam-5.4": 16.5,
    "pcs-64qam-4.8": 15.0,
    "pcs-256qam-7": 21.5,
}


def random_link(rng: np.random.Generator, format: str, snr_db: float) -> WaveformLink:
    """32 GBd, with every mild fault at once."""

    def faults(**more: Any) -> IqFaults:
        x, y = rng.uniform(-0.1, 0.1, 2)
        return IqFaults((0, x, 0, y), rng.uniform(-4, 4), rng.uniform(-0.5, 0.5), **more)

    return WaveformLink(
        format,
        snr_db,
        sps=rng.uniform(1.6, 3),
        rolloff=rng.choice([0.05, 0.1, 0.2, 0.4]),
        clock_ppm=rng.uniform(-100, 100),
        transmitter=faults(carrier_leak_db=rng.uniform(-35, -22), bandwidth=rng.uniform(0.5, 0.8)),
        dgd=rng.uniform(0, 0.6),
        dispersion_ps_nm=rng.choice([100, 2000, 40_000]) * rng.uniform(),
        pdl_db=rng.uniform(0, 1.5),
        sop_rate=rng.uniform(0, 2e5),
        linewidth=rng.uniform(50e3, 100e3 if "256" in format else 300e3),
        frequency_offset=rng.choice([-1, 1]) * rng.uniform(0.1e9, 2e9),
        receiver=faults(),
    )


def errors_of(report: Any, link: WaveformLink) -> dict[str, float]:
    """A measurement that is null counts as infinitely wrong."""
    measured = report["measurements"]

    def error(key: str, truth: Any, scale: float = 1, signed: bool = True) -> float:
        values = np.array(measured[key], float) * scale
        # Either polarization may come out first.
        truths = np.array([truth, np.flip(truth)] if not signed else [truth], float)
        worst = np.abs(values - truths).reshape(len(truths), -1).max(axis=1).min()
        return float(np.nan_to_num(worst, nan=np.inf))

    rate = link.symbol_rate * (1 + 1e-6 * link.clock_ppm)
    dispersion = error("dispersion_ps_nm", link.dispersion_ps_nm)
    errors = {
        "symbol rate, ppm": 1e6 * abs(report["symbol_rate"] / rate - 1),
        "roll-off, %": 100 * abs(report["rolloff"] / link.rolloff - 1),
        "carrier offset, MHz": abs(report["frequency_offset"] - link.frequency_offset) / 1e6,
        "dispersion, ps/nm": dispersion,
        "dispersion, over 0.5 % + 20 ps/nm": dispersion / (0.005 * link.dispersion_ps_nm + 20),
        "DGD, symbols": error("dgd", link.dgd, rate),
        "PDL, dB": error("pdl_db", link.pdl_db),
        "SOP rate, krad/s": error("sop_rate", link.sop_rate / 1e3, 1e-3),
        "linewidth, %": error("linewidth", 100, 100 / link.linewidth),
        "carrier leak, dB": error("carrier_leak_db", link.transmitter.carrier_leak_db),
    }
    for end, faults in (("receiver", link.receiver), ("transmitter", link.transmitter)):
        skews = np.array(faults.skews[1::2])
        truths: dict[str, tuple[str, Any, float]] = {
            "I/Q skew, symbols": ("iq_skew", skews, rate),
            "quadrature, degrees": ("quadrature_deg", faults.quadrature_deg, 1),
            "imbalance, dB": ("imbalance_db", faults.imbalance_db, 1),
        }
        for label, (key, truth, scale) in truths.items():
            if end == "transmitter":  # a quarter turn exchanges I and Q, and so the sign
                values = np.abs(np.array(measured[f"{end}_{key}"], float))
                measured = measured | {f"{end}_{key}": values}
                truth = np.abs(truth)
            errors[f"{end} {label}"] = error(f"{end}_{key}", truth, scale, end == "receiver")
    return errors


def accuracy(count: int) -> None:
    errors = defaultdict(list)
    for seed in range(count):
        link = random_link(np.random.default_rng([0, seed]), "pm-16qam", 18)
        _, samples = link.capture(SYMBOLS, seed)
        report = poltrack.recover(samples, sample_rate=link.sample_rate).report
        if not report["locked"]:
            print(f"link {seed} did not lock: {report['cause']}")
            continue
        for name, error in errors_of(report, link).items():
            errors[name].append(error)
    print(f"{'PM-16-QAM at 18 dB: the error of':40}{'median':>10}{'9 in 10':>10}")
    for name, values in errors.items():
        median, most = np.quantile(values, [0.5, 0.9], method="inverted_cdf")
        print(f"{name:40}{median:10.3g}{most:10.3g}")


def untold(count: int) -> None:
    passed = silent = 0
    for seed in range(count):
        rng = np.random.default_rng([1, seed])
        format = list(THRESHOLDS)[seed % len(THRESHOLDS)]
        link = random_link(rng, format, THRESHOLDS[format] + rng.uniform(0, 4))
        sent, samples = link.capture(SYMBOLS, seed)
        told = poltrack.recover(samples, **link.receiver_arguments(), reference=sent).report
        found = poltrack.recover(samples, sample_rate=link.sample_rate, reference=sent).report
        told_db, found_db = (
            np.mean(report["reference"]["snr_db"]) if report["reference"] else -np.inf
            for report in (told, found)
        )
        right = found["locked"] and abs((found["entropy"] or 0) - (told["entropy"] or 0)) < 0.05
        good = bool(right and found_db > told_db - ALLOWED_DB)
        passed += good
        silent += found["locked"] and not good and not found["warnings"]
        print(
            f"{format:15} at {link.snr_db:4.1f} dB: told {told_db:5.2f} dB, untold {found_db:5.2f} "
            f"dB as {found['format']}",
            flush=True,
        )
    print(f"{passed} of {count} are within {ALLOWED_DB} dB of the told run, in the right format;")
    print(f"{silent} of the others report lock without a warning")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("accuracy", "untold"))
    parser.add_argument("--links", type=int, default=20, help="default: %(default)s")
    options = parser.parse_args()
    (accuracy if options.what == "accuracy" else untold)(options.links)


if __name__ == "__main__":
    main()
