# SPDX-License-Identifier: GPL-3.0-or-later
"""What all pictures share. Figures are made without pyplot, so no screen is needed."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._output import check_target, replacing
from ._polarization import POLARIZATION_COLOURS

PICTURE_TYPES = (".png", ".pdf", ".svg")
DOTS_PER_INCH = 130


def literal(text: str) -> str:
    """A user's text as a label: Matplotlib reads dollars as mathematics, and hides a leading _."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def check_picture(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in PICTURE_TYPES:
        raise ValueError(f"{path}: a picture's name must end in {', '.join(PICTURE_TYPES)}")
    check_target(path, overwrite)


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=DOTS_PER_INCH)


def save_as_pdf(pages: Iterable[Figure], path: Path) -> None:
    from matplotlib.backends.backend_pdf import PdfPages  # slow to import

    with replacing(path) as scratch, PdfPages(scratch) as document:
        for page in pages:
            document.savefig(page, dpi=DOTS_PER_INCH)


def draw_constellation(axes: Axes, samples: np.ndarray, polarization: int, title: str) -> None:
    """One polarization at unit power."""
    axes.plot(
        samples.real,
        samples.imag,
        ".",
        markersize=1.5,
        alpha=0.5,
        color=POLARIZATION_COLOURS[polarization],
        rasterized=True,
    )
    axes.set(xlim=(-2, 2), ylim=(-2, 2), aspect="equal", title=title, xlabel="I", ylabel="Q")
    axes.set(xticks=(-2, -1, 0, 1, 2), yticks=(-2, -1, 0, 1, 2))


def before_and_after(received: np.ndarray, recovered: np.ndarray, title: str) -> Figure:
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    panels = iter(figure.subplots(1, 4))
    for stage, samples in (("received", received), ("recovered", recovered)):
        for polarization, name in enumerate("XY"):
            draw_constellation(next(panels), samples[polarization], polarization, f"{name} {stage}")
    figure.suptitle(title, parse_math=False)
    return figure
