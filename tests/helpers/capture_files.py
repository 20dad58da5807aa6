# SPDX-License-Identifier: GPL-3.0-or-later
"""One capture of four integer channels, saved in every way that the readers know."""

import json
import tarfile

import h5py
import numpy as np
from scipy import io

SAMPLE_RATE = 70e9


def pairs(lanes):
    return lanes[::2] + 1j * lanes[1::2]


def cell(*items):
    result = np.empty(len(items), object)
    for index, item in enumerate(items):
        result[index] = item
    return result


def text(path, lanes, separator=",", decimal=".", encoding="utf-8", newline="\n", preamble=True):
    rows = [["Model", "Scope µ"], ["Record Length", str(lanes.shape[1])], []] * preamble + [
        ["TIME", "CH1", "CH2", "CH3", "CH4"]
    ]
    rows += [
        [f"{value:.9e}".replace(".", decimal) for value in (k / SAMPLE_RATE, *row / 128)]
        for k, row in enumerate(lanes.T)
    ]
    path.write_bytes("".join(separator.join(row) + newline for row in rows).encode(encoding))


def matlab_73(path, lanes):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, row in zip("XY", pairs(lanes), strict=True):
            file[f"rx/{name}"] = row.view([("real", float), ("imag", float)])[None]
            file[f"rx/{name}"].attrs["MATLAB_class"] = np.bytes_("double")
        file["Fs"] = [[SAMPLE_RATE]]
        file["Fs"].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def keysight(path, lanes):
    with h5py.File(path, "w") as file:
        for number, lane in enumerate(lanes, 1):
            group = file.create_group(f"Waveforms/Channel {number}")
            group.attrs.update(XInc=1 / SAMPLE_RATE, YInc=2.0**-number, YOrg=0.0)
            group[f"Channel {number}Data"] = lane * 2**number


def sigmf(path, lanes):
    lanes.T.astype(">i2").tofile(path.with_suffix(".sigmf-data"))
    settings = {
        "core:datatype": "ci16_be",
        "core:num_channels": 2,
        "core:sample_rate": SAMPLE_RATE,
        "core:version": "1.2.0",
    }
    path.with_suffix(".sigmf-meta").write_text(
        json.dumps({"global": settings, "captures": [{"core:sample_start": 0}], "annotations": []})
    )


def sigmf_archive(path, lanes, compression=""):
    sigmf(path, lanes)
    with tarfile.open(path, f"w:{compression}") as archive:
        for suffix in (".sigmf-data", ".sigmf-meta"):
            archive.add(path.with_suffix(suffix), f"{path.stem}/{path.stem}{suffix}")


# Whether the file has the sample rate, and how to write it.
WRITERS = {
    "real.mat": (
        True,
        lambda path, lanes: io.savemat(
            path,
            {
                **{f"CH{n}": lanes[n - 1][:, None] for n in (3, 1, 4, 2)},
                "sampleInterval": 1 / SAMPLE_RATE,
            },
        ),
    ),
    "struct.mat": (
        True,
        lambda path, lanes: io.savemat(
            path,
            {
                "scope": {
                    "Iy": lanes[2],
                    "Ix": lanes[0],
                    "Qy": lanes[3],
                    "Qx": lanes[1],
                    "fs": SAMPLE_RATE,
                }
            },
            do_compression=True,
        ),
    ),
    "v4.mat": (
        True,
        lambda path, lanes: io.savemat(path, {"fs": SAMPLE_RATE, "rx": lanes}, format="4"),
    ),
    "cell.mat": (False, lambda path, lanes: io.savemat(path, {"rx": cell(*pairs(lanes))})),
    "v73.mat": (True, matlab_73),
    "rows.npy": (False, np.save),
    "columns.npy": (False, lambda path, lanes: np.save(path, pairs(lanes).T)),
    "named.npz": (
        True,
        lambda path, lanes: np.savez_compressed(
            path, y=pairs(lanes)[1], x=pairs(lanes)[0], t=np.arange(lanes.shape[1]) / SAMPLE_RATE
        ),
    ),
    "keysight.h5": (True, keysight),
    "pair.sigmf-meta": (True, sigmf),
    "archive.sigmf": (True, sigmf_archive),
    "archive.sigmf.gz": (True, lambda path, lanes: sigmf_archive(path, lanes, "gz")),
    "raw.s16": (False, lambda path, lanes: lanes.T.tofile(path)),
    "raw.cf32": (False, lambda path, lanes: lanes.T.astype(np.float32).tofile(path)),
    "scope.csv": (True, text),
    "german.csv": (True, lambda path, lanes: text(path, lanes, ";", ",", "cp1252", "\r\n")),
    "excel.txt": (True, lambda path, lanes: text(path, lanes, "\t", ",", "utf-16", "\r\n")),
    "marked.csv": (
        True,
        lambda path, lanes: text(path, lanes, encoding="utf-8-sig", preamble=False),
    ),
    "spaces.dat": (False, lambda path, lanes: np.savetxt(path, lanes.T, header="XI XQ YI YQ")),
    "rows.csv": (False, lambda path, lanes: np.savetxt(path, lanes, "%d", ",")),
    "complex.csv": (False, lambda path, lanes: np.savetxt(path, pairs(lanes).T, delimiter=",")),
}
