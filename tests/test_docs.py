# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's links lead somewhere, and its first examples run."""

import re

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)


def prose(page):
    return CODE_BLOCK.sub("", page.read_text())


def examples(name):
    blocks = CODE_BLOCK.findall((ROOT / name).read_text())
    return [code for kind, code in blocks if kind == "python"]


def links(page):
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [target.partition("#")[::2] for target in targets if "://" not in target]


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    for script in re.findall(r"\b(?:bench|examples|tests)/[\w/]+\.\w+", page.read_text()):
        assert (ROOT / script).exists()


def test_the_readme_lists_every_page():
    assert set((ROOT / "docs").glob("*.md")) <= {ROOT / path for path, _ in links(PAGES[0])}


@pytest.mark.parametrize(
    "name",
    [
        "README.md",
        "docs/first-flowgraph.md",
        "docs/blocks.md",
        "docs/pilots.md",
        "docs/emulator.md",
    ],
)
def test_the_python_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = examples(name)
    assert blocks
    exec("\n".join(blocks), {"help": repr})


def test_the_receivers_example_locks_on_the_emulators():
    names = {}
    exec(examples("docs/emulator.md")[0] + examples("docs/receiver.md")[0], names)
    assert (names["status"]["locked"], names["status"]["format"]) == (True, "pm-16qam")
