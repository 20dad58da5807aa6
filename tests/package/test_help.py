# SPDX-License-Identifier: GPL-3.0-or-later
"""Every public name explains itself, its example runs, and its stub matches the compiled code."""

import ast
import doctest
import inspect
import json
import pydoc
import re
import sys
from functools import cache
from pathlib import Path

import pytest
import yaml
from gnuradio import gr, poltrack
from gnuradio.poltrack import _native
from gnuradio.poltrack._help import STUBS, Docstring
from support import ROOT, command, find_grcc, stream_ports

PUBLIC = poltrack.__all__
CLASSES = [name for name in PUBLIC if inspect.isclass(getattr(poltrack, name))]
DEFINITIONS = {
    path.name.removeprefix("poltrack_").removesuffix(".block.yml"): yaml.safe_load(path.read_text())
    for path in sorted((ROOT / "grc").glob("*.yml"))
}

ESTIMATING = "poltrack_receiver", "poltrack_analyzer_sink"

# The unit that an argument's text must name, by the ending of the argument's name.
UNITS = {
    "symbol_rate": "Bd",
    "sample_rate": "samples per second",
    "sop_rate": "rad/s",
    "linewidth": "Hz",
    "frequency_offset": "Hz",
    "_frequency": "Hz",
    "_db": "dB",
    "_ps_nm": "ps/nm",
    "_ppm": "parts per million",
    "wavelength": "metres",
    "skews": "seconds",
    "dgd": "seconds",
    "_angle": "radians",
}


def test_dir_lists_the_public_names_and_no_others():
    assert [name for name in dir(poltrack) if not name.startswith("__")] == sorted(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_each_argument_is_explained_with_its_unit_and_default(name):
    public = getattr(poltrack, name)
    docstring = Docstring.parse(public.__doc__)
    texts = docstring.arguments()
    parameters = inspect.signature(public).parameters
    assert len(docstring.prose.split()) >= 10
    assert list(texts) == list(parameters)
    for argument, text in texts.items():
        assert len(text.partition(" Default: ")[0].split()) >= 4, argument
        assert all(unit in text for end, unit in UNITS.items() if argument.endswith(end)), argument
        if parameters[argument].default is not inspect.Parameter.empty:
            assert "default" in text.lower(), argument


@pytest.mark.parametrize("name", CLASSES)
def test_help_explains_each_method(name):
    public = getattr(poltrack, name)
    shown = pydoc.render_doc(public, renderer=pydoc.plaintext)
    listed = Docstring.parse(public.__doc__).entries("Members")
    ours = [base for base in public.__mro__ if base.__module__.startswith(poltrack.__name__)]
    members = {member for base in ours for member in vars(base) if not member.startswith("_")}
    for member_name in members - {"work"}:  # which only the scheduler calls
        member = getattr(public, member_name)
        assert member_name in listed or f"{member_name}()" in listed
        assert member.__doc__.splitlines()[0] in shown
        if inspect.isfunction(member):
            words = member.__doc__.replace("_", " ").lower()
            arguments = list(inspect.signature(member).parameters)[1:]
            # A setter's argument is the constructor's.
            if not member_name.startswith("set_"):
                assert all(argument.replace("_", " ") in words for argument in arguments)


@pytest.mark.parametrize("name", DEFINITIONS)
def test_each_port_is_explained(name):
    ports = Docstring.parse(getattr(poltrack, name).__doc__).entries("Ports")
    for side in ("inputs", "outputs"):
        declared = DEFINITIONS[name].get(side, [])
        numbers = {
            int(number)
            for label in ports
            if label.lower().startswith(side[:-1])
            for number in re.findall(r"\d+", label)
        }
        assert numbers == set(range(len(stream_ports(DEFINITIONS[name], side))))
        for port in declared:
            if port["domain"] == "message":
                assert any(f'message "{port["id"]}"' in label.lower() for label in ports)


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = Docstring.parse(getattr(poltrack, name).__doc__).sections["Example"]
    assert f"poltrack.{name}(" in example
    if "PyQt5" in example:  # a Qt application needs a display, and a process of its own
        script = f"from gnuradio import poltrack\n{doctest.script_from_examples(example)}"
        command("xvfb-run", "-a", sys.executable, "-c", script)
        return
    test = doctest.DocTestParser().get_doctest(example, {"poltrack": poltrack}, name, None, None)
    assert doctest.DocTestRunner(verbose=False).run(test).failed == 0


@pytest.mark.slow
def test_companion_finds_each_docstring():
    find_grcc()
    # Companion runs this extractor in a process of its own, as this test does.
    script = """
import json, runpy, sys, gnuradio
extractor = runpy.run_path(gnuradio.__path__[0] + "/grc/core/utils/extract_docs.py")
extract = extractor["docstring_from_make"]
print(json.dumps({name: extract(*query) for name, query in json.load(sys.stdin).items()}))
"""
    queries = {
        name: [block["id"], block["templates"]["imports"], block["templates"]["make"]]
        for name, block in DEFINITIONS.items()
        if "make" in block["templates"]  # A variable has its own text.
    }
    found = json.loads(command(sys.executable, "-c", script, input=json.dumps(queries)))
    for name in queries:
        assert list(found[name].values()) == [getattr(poltrack, name).__doc__]


def test_companion_lists_every_named_format():
    named = re.findall(r'"(p(?:m|s|cs)-[^"]+)"', poltrack.modulation.__doc__.partition("Args:")[0])
    assert [poltrack.modulation(name).name for name in named] == named
    with pytest.raises(ValueError, match="format") as refusal:
        poltrack.modulation("unknown")
    assert set(re.findall(r"p(?:m|s|cs)-[\w.-]+", str(refusal.value))) == set(named)
    for block in DEFINITIONS.values():
        for parameter in block.get("parameters", []):
            if parameter["id"] == "format":
                options = {ast.literal_eval(option) for option in parameter["options"]}
                estimates = {None} if block["id"] in ESTIMATING else set()
                assert options == set(named) | estimates
                assert parameter["dtype"] == "raw"  # which also takes free text


@cache
def stubs():
    """The syntax tree of everything that the stubs declare, by name."""
    return {
        getattr(node, "name", None) or node.target.id: node
        for path in STUBS.glob("*.pyi")
        if path.stem != "__init__"
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.ClassDef | ast.FunctionDef | ast.AnnAssign)
    }


def own_names(namespace):
    return {name for name in vars(namespace) if not name.startswith(("__", "_pybind11"))}


def plain_type(annotation):
    """A number, a boolean or a string, perhaps optional. The stubs know more of other types."""
    text = re.sub(r"Optional\[(\w+)\]", r"\1 | None", annotation)
    # pybind11 3 names the protocols that it takes a number by.
    text = re.sub(
        r"typing.Supports(Int|Float)( \| typing.SupportsIndex)?", lambda m: m[1].lower(), text
    )
    return text if re.fullmatch(r"(bool|int|float|str)( \| None)?|None", text) else "other"


def compiled_signature(function):
    """The arguments and the result, from the line that pybind11 puts first in a docstring."""
    line = inspect.unwrap(function).__doc__.splitlines()[0]
    inside, result = re.fullmatch(r"\w+\((.*)\) -> (.+)", line).groups()
    arguments = [
        ("" if re.fullmatch(r"arg\d+", name) else name, plain_type(kind), default)
        for name, kind, default in re.findall(r"(\w+): (.+?)(?: = (.+?))?(?=, \w+: |$)", inside)
        if name != "self"
    ]
    return arguments, plain_type(result)


def stub_signature(node):
    declared = [*node.args.posonlyargs, *node.args.args]
    defaults = [repr(ast.literal_eval(default)) for default in node.args.defaults]
    defaults[:0] = [""] * (len(declared) - len(defaults))
    arguments = [
        (
            "" if argument in node.args.posonlyargs else argument.arg,
            plain_type(ast.unparse(argument.annotation)),
            default,
        )
        for argument, default in zip(declared, defaults, strict=True)
        if argument.arg != "self"
    ]
    return arguments, plain_type(ast.unparse(node.returns))


@pytest.mark.parametrize("name", sorted(own_names(_native)))
def test_the_stub_matches_the_compiled_module(name):
    compiled, stub = getattr(_native, name), stubs()[name]
    if isinstance(stub, ast.FunctionDef):
        assert stub_signature(stub) == compiled_signature(compiled)
    elif isinstance(stub, ast.ClassDef):
        ours = [base.__name__ for base in compiled.__bases__ if base.__module__ == _native.__name__]
        is_block = issubclass(compiled, gr.gr_python.basic_block)
        assert [base.id for base in stub.bases] == (ours or ["block"] * is_block)
        declared = {
            getattr(node, "name", None) or node.target.id: node
            for node in stub.body
            if isinstance(node, ast.FunctionDef | ast.AnnAssign)
        }
        assert {member for member in declared if not member.startswith("__")} == own_names(compiled)
        assert "__init__" in declared or name not in PUBLIC
        for member, node in declared.items():
            is_method = isinstance(node, ast.FunctionDef) and not node.decorator_list
            assert is_method != isinstance(vars(compiled)[member], property), member
            if is_method:
                assert stub_signature(node) == compiled_signature(getattr(compiled, member))


def test_the_stubs_declare_nothing_that_is_missing():
    declared = stubs()
    assert set(declared) - {"block", "Method"} == own_names(_native)
    inherited = [node.target.id for node in declared["block"].body[1:]]
    assert [name for name in inherited if not hasattr(poltrack.tracker, name)] == []
    exported = Path(_native.__file__).with_name("_native.pyi").read_text()
    assert all(f"import {name} as {name}" in exported for name in own_names(_native) & {*PUBLIC})


@pytest.mark.slow
def test_mypy_checks_a_users_calls(tmp_path):
    pytest.importorskip("mypy")
    lines = {
        "from gnuradio import blocks, gr, poltrack": None,
        "sent = poltrack.transmitter([1, 1j, -1, -1j]).generate(100)": None,
        "tracker = poltrack.tracker('pm-qpsk', 28e9, 1e5, 1e3, initial=[[1, 0], [0, 1]])": None,
        "tracker.set_min_output_buffer(tracker.process(sent).size)": None,
        "gr.top_block().connect(tracker, blocks.null_sink(gr.sizeof_gr_complex))": None,
        "poltrack.tracker('pm-qpsk', 28e9)": "call-arg",
        "poltrack.auto_tracker('pm-qpsk', dealy=64)": "call-arg",
        "poltrack.channel(28e9, 1e5, 1e3, '20 dB')": "arg-type",
        "poltrack.kabsch(16)": "arg-type",
        "tracker.is_locked()": "attr-defined",
        "rate: str = poltrack.ser_probe('pm-qpsk').ser()": "assignment",
        "poltrack.sweep('esn0_db', errors='many')": "arg-type",
        "poltrack.no_such_block()": "attr-defined",
    }
    (tmp_path / "user.py").write_text("\n".join(lines))
    # Reading the types of these large packages would take most of the time.
    skipped = "dask.*,distributed.*,matplotlib.*,PyQt5.*,scipy.*,sigmf.*"
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nignore_missing_imports = True\ncache_dir = /dev/null\n"
        f"[mypy-{skipped}]\nfollow_imports = skip\nfollow_imports_for_stubs = True\n"
    )
    script = "from mypy import api; print(*api.run(['user.py'])[:2])"
    printed = command(sys.executable, "-c", script, cwd=tmp_path)
    errors = re.findall(r"^user\.py:(\d+): error: .*\[(.+)\]$", printed, re.M)
    assert errors == [(str(n + 1), code) for n, code in enumerate(lines.values()) if code]
