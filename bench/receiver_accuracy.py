# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver on random set-ups: its SNR against the linear limit, and its measurements."""

import argparse
from dataclasses import replace
from typing import Any

import numpy as np
from testbed.setups import limit_db, random_link, receive

SYMBOLS = 65_000
ALLOWED_DB = 0.5


def penalties(seeds: range) -> None:
    found = []
    for seed in seeds:
        link = random_link(seed)
        result = receive(link, SYMBOLS, seed)[1]
        found.append(np.inf if result.slips else limit_db(link, seed) - result.snr_db)
        if not found[-1] <= ALLOWED_DB:
            print(f"seed {seed}: {found[-1]:.2f} dB, {result.slips} slips, {link}", flush=True)
    held = np.count_nonzero(np.less_equal(found, ALLOWED_DB))
    print(f"{held} of {len(found)} are within {ALLOWED_DB} dB of the limit, with no slip.")
    print(f"The median penalty is {np.median(found):.2f} dB.")


def errors_of(link: Any, measured: dict[str, Any]) -> dict[str, list[float]]:
    """The outputs may be swapped and rotated, so the transmitter's faults count by size."""
    rate, errors = link.symbol_rate, {}
    for end, faults in (("receiver", link.receiver), ("transmitter", link.transmitter)):
        truths = {
            "iq_skew": np.diff(faults.skews)[::2],
            "quadrature_deg": np.full(2, faults.quadrature_deg),
            "imbalance_db": np.full(2, faults.imbalance_db),
        }
        for name, truth in truths.items():
            values = np.array(measured[f"{end}_{name}"], float) * (rate if "skew" in name else 1)
            if end == "transmitter":
                values, truth = np.sort(abs(values)), np.sort(abs(truth))
            errors[f"{end}_{name}"] = list(values - truth)
    known = {name: np.array(value, float) for name, value in measured.items()}
    return errors | {
        "carrier_leak_db": list(known["carrier_leak_db"] - link.transmitter.carrier_leak_db),
        "dispersion_ps_nm": [known["dispersion_ps_nm"] - link.dispersion_ps_nm],
        "dgd": [known["dgd"] * rate - link.dgd],
        "pdl_db": [known["pdl_db"] - link.pdl_db],
        "linewidth": [known["linewidth"] / link.linewidth - 1],
        "sop_rate": [known["sop_rate"] - link.sop_rate],
    }


def measurements(seeds: range) -> None:
    errors: dict[str, list[float]] = {}
    for seed in seeds:
        link = replace(random_link(seed, "pm-16qam"), snr_db=18.0)
        for name, values in errors_of(link, receive(link, SYMBOLS, seed)[0].measurements()).items():
            errors.setdefault(name, []).extend(values)
    print("PM-16-QAM at 18 dB. Nine errors in ten are within these; times are in symbols, and the")
    print("linewidth's error is relative. A value that was not measured counts as wrong.")
    for name, values in errors.items():
        sizes = np.nan_to_num(np.abs(values), nan=np.inf)
        print(f"{name:28s}{np.sort(sizes)[int(0.9 * (len(sizes) - 1))]:10.3g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--setups", type=int, default=200, help="how many, for the SNR")
    parser.add_argument("--measured", type=int, default=50, help="how many, for the measurements")
    options = parser.parse_args()
    if options.setups:
        penalties(range(options.first, options.first + options.setups))
    if options.measured:
        measurements(range(options.first, options.first + options.measured))


if __name__ == "__main__":
    main()
