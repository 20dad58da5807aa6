# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's links lead somewhere, and its commands and Python examples run."""

import re
import runpy
import shlex
import subprocess
import sys
from importlib import import_module

import pytest
from gnuradio import poltrack
from gnuradio.poltrack import _cli
from gnuradio.poltrack._cli.options import Parser
from gnuradio.poltrack._link.waveform import WaveformLink
from support import ROOT

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
PATHS = sorted((ROOT / "docs" / "start").glob("*.md"))
FOLLOWED_ELSEWHERE = [README, *PATHS, ROOT / "docs/captures.md", ROOT / "docs/receiver.md"]
CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)
NUMBER = re.compile(r"\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?")
INSTALLS_OR_OPENS_A_WINDOW = re.compile(r"\./run |poltrack companion (?!--compile)")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def prose(page):
    return CODE_BLOCK.sub("", page.read_text())


def code_blocks(page):
    return CODE_BLOCK.findall(page.read_text())


def commands(kind, code):
    """Each command of a block, with the lines that the block shows it to print."""
    code = code.replace("\\\n", "")
    if kind == "sh":
        return [(line, []) for line in code.splitlines() if line]
    if kind == "console":
        parts = [part.splitlines() for part in re.split(r"^\$ ", code, flags=re.M)[1:]]
        return [(line, shown) for line, *shown in parts]
    return []


def links(page):
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [target.partition("#")[::2] for target in targets if "://" not in target]


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    for script in re.findall(r"\b(?:bench|examples|tests)/[\w/]+\.\w+", page.read_text()):
        assert (ROOT / script).exists()


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) <= {ROOT / path for path, _ in links(README)}
    assert len(PATHS) == 4


def figures(line):
    return [float(number.replace(",", "")) for number in NUMBER.findall(line)]


def says_the_same(shown, printed):
    """Figures may differ by a fifth, as a count of errors does between instruction sets."""
    same_words = NUMBER.sub("#", shown).split() == NUMBER.sub("#", printed).split()
    return same_words and figures(shown) == pytest.approx(figures(printed), rel=0.2)


class Reader:
    """Types what a page shows. Python runs in this process, as its start costs a second."""

    def __init__(self, monkeypatch, capfd):
        self.monkeypatch, self.capfd = monkeypatch, capfd
        self.names = {"help": repr}

    def follow(self, page, kinds=("sh", "console", "python")):
        blocks = [(kind, code) for kind, code in code_blocks(page) if kind in kinds]
        assert blocks
        for kind, code in blocks:
            if kind == "python":
                exec(code, self.names)
            for line, shown in commands(kind, code):
                if not INSTALLS_OR_OPENS_A_WINDOW.match(line):
                    self.check(line, shown)

    def check(self, line, shown):
        self.capfd.readouterr()
        status = self.status_of(line)
        printed = "".join(self.capfd.readouterr())
        fails = any(text.startswith("poltrack: no lock") for text in shown)
        assert status == int(fails), f"{line}\n{printed}"
        rest = iter(printed.splitlines())
        for text in shown:
            is_printed = text == "..." or any(says_the_same(text, other) for other in rest)
            assert is_printed, f"{line} does not print\n{text}\nbut\n{printed}"

    def status_of(self, line):
        program, *arguments = shlex.split(line, comments=True)
        if program == "poltrack":
            return _cli.main(arguments)
        if program != "python":
            return subprocess.call(line, shell=True)
        self.monkeypatch.setattr(sys, "argv", arguments)
        try:
            runpy.run_path(arguments[0], run_name="__main__")
        except SystemExit as end:
            return end.code or 0
        return 0


@pytest.fixture
def reader(tmp_path, monkeypatch, capfd):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    return Reader(monkeypatch, capfd)


@pytest.mark.slow
def test_the_readme_and_then_the_path_of_a_capture_run(reader):
    """They share a folder, in which no command overwrites a file."""
    reader.follow(README)
    reader.follow(ROOT / "docs/start/capture.md")
    assert reader.names["result"].report["reference"]["ber"] < 1e-3
    reader.follow(ROOT / "docs/captures.md", ["console"])


@pytest.mark.slow
def test_the_path_of_a_live_stream_runs(reader):
    reader.follow(ROOT / "docs/start/live-stream.md")
    status = reader.names["status"]
    assert (status["locked"], status["format"]) == (True, "pm-8psk")
    assert len(reader.names["symbols"].data()) > 90_000


@pytest.mark.slow
def test_the_path_of_a_data_link_runs(reader):
    reader.follow(ROOT / "docs/start/data-link.md")


@pytest.mark.slow
def test_the_path_of_a_simulation_runs(reader):
    reader.follow(ROOT / "docs/start/simulation.md")
    assert reader.names["probe"].ser() < 1e-3


@pytest.fixture(scope="module")
def presumed():
    """The names that the reference's examples take as given."""
    symbols, samples = WaveformLink(snr_db=20, symbol_rate=32e9, sps=2.5).capture(12_000)
    return {"poltrack": poltrack, "symbols": symbols, "samples": samples}


def has_examples(page):
    kinds = {kind for kind, _ in code_blocks(page)}
    return page not in FOLLOWED_ELSEWHERE and bool(kinds & {"python", "console"})


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=name_of)
def test_the_examples_of_the_reference_run(page, reader, presumed):
    reader.names |= presumed
    reader.follow(page, ["python", "console"])


def test_the_receivers_example_locks_on_the_emulators():
    names = {}
    for name in ("emulator", "receiver"):
        exec(code_blocks(ROOT / "docs" / f"{name}.md")[0][1], names)
    assert (names["status"]["locked"], names["status"]["format"]) == (True, "pm-16qam")


def test_every_command_of_the_reference_parses():
    """Most of them take minutes, or need a user's files."""
    parser = Parser()
    subparsers = parser.add_subparsers()
    for module in set(_cli.COMMANDS.values()):
        import_module(f"{_cli.__name__}.{module}").register(subparsers)
    blocks = [block for page in PAGES for block in code_blocks(page)]
    lines = [line for block in blocks for line, _ in commands(*block)]
    lines = [line for line in lines if line.startswith("poltrack ") and "..." not in line]
    assert len(lines) > 30
    for line in lines:
        print(line)
        parser.parse_args(shlex.split(line, comments=True)[1:])
