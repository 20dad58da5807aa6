# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that hold a capture's two pages: one PDF, or else a picture for each."""

from collections.abc import Iterator
from pathlib import Path

from .._output import unused_name
from .._recover.report import Report
from .._recover.trace import Trace


def diagnosis_path(picture: Path) -> Path:
    """The file of the second page."""
    is_pdf = picture.suffix.lower() == ".pdf"
    return picture if is_pdf else picture.with_name(f"{picture.stem}-diagnosis{picture.suffix}")


def unused_for_pages(usual: Path) -> Path:
    """The path, numbered if the file of either page exists."""
    return unused_name(usual, lambda name: name.exists() or diagnosis_path(name).exists())


def save_pages(
    picture: Path, traces: list[Trace], report: Report, name: str
) -> Iterator[tuple[str, str]]:
    """Yields the report's key and the file of each page, once it is written.

    There is a trace for each carrier. All carriers share one page.
    """
    from .._plots import save, save_as_pdf  # Matplotlib takes a second to import.
    from .._recover.output.carrier_page import draw_carriers
    from .._recover.output.diagnosis import draw_diagnosis
    from .._recover.output.page import draw_page

    if "carriers" in report:
        save(draw_carriers(traces, report, name), picture)
        yield "picture", str(picture)
        return
    (trace,) = traces
    first, diagnosis = draw_page(trace, report, name), diagnosis_path(picture)
    if report["locked"] and diagnosis == picture:
        save_as_pdf([first, draw_diagnosis(trace, report, name)], picture)
        yield from (("picture", str(picture)), ("diagnosis", str(picture)))
        return
    save(first, picture)
    yield "picture", str(picture)
    if report["locked"]:
        save(draw_diagnosis(trace, report, name), diagnosis)
        yield "diagnosis", str(diagnosis)
