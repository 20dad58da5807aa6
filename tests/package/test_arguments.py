# SPDX-License-Identifier: GPL-3.0-or-later
"""An argument of the wrong type is an error that names it, in every block and every method."""

import inspect
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import poltrack
from gnuradio.poltrack import _native

NEEDED = {
    "format": "qpsk",
    "symbol_rate": 1e9,
    "sample_rate": 2e9,
    "linewidth": 1e3,
    "pol_linewidth": 1e3,
    "esn0_db": 20,
    "rolloff": 0.1,
    "skews": [0, 0, 0, 0],
    "samples": np.ones((2, 8)),
    "sent": np.ones((2, 8)),
    "pilots": poltrack.pilots.periodic("qpsk", 512),
}
BLOCKS = [name for name in poltrack.__all__ if hasattr(_native, name)]


def needed_by(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name: NEEDED.get(p.name, 1) for p in parameters if p.default is p.empty}


def assert_each_argument_is_named(function):
    for name in inspect.signature(function).parameters:
        for wrong in ("no", b"1", 1j, {"a": 1}, object(), [["x"]]):
            if (name, wrong) != ("format", "no"):
                with pytest.raises(ValueError, match=rf"^{name} must"):
                    function(**{**needed_by(function), name: wrong})


@pytest.mark.parametrize("name", BLOCKS)
def test_every_argument_of_every_method_is_named(name):
    kind = getattr(poltrack, name)
    assert_each_argument_is_named(kind)
    block = kind(**needed_by(kind))
    ours = [base for base in kind.__mro__ if base.__module__ == _native.__name__]
    for member in {member for base in ours for member in vars(base) if member[0] != "_"}:
        if callable(getattr(block, member)):
            assert_each_argument_is_named(getattr(block, member))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("agc", None),
        ("agc", 0.5),
        ("agc", []),
        ("sop_period", 2.0),
        ("sop_period", np.float32(2.5)),
        ("sop_period", True),
        ("sop_period", 2**63),
        ("linewidth", None),
        ("linewidth", "1e3"),
        ("linewidth", np.complex64(1)),
        ("linewidth", np.ones(2)),
        ("linewidth", 10**400),
    ],
    ids=lambda value: str(value)[:12],
)
def test_nothing_is_converted_in_silence(name, value):
    with pytest.raises(TypeError, match=f"^{name} must"):
        poltrack.tracker(**{**needed_by(poltrack.tracker), name: value})


@pytest.mark.parametrize("kind", [int, np.uint8, np.float32, Fraction, lambda n: np.array([[n]])])
def test_numbers_may_be_of_any_real_type(kind):
    block = poltrack.kabsch("qpsk", agc=kind(0), block_size=kind(20), redecide=kind(1))
    assert block.delay() == 19
    assert poltrack.tracker("qpsk", kind(100), kind(1), kind(0)).phase_step() == pytest.approx(0.2)


def test_a_missing_or_unknown_argument_is_named():
    with pytest.raises(TypeError, match=r"missing .* 'esn0_db'"):
        poltrack.channel(1, 0, 0)
    with pytest.raises(TypeError, match=r"unexpected .* 'snr'"):
        poltrack.channel(1, 0, 0, 10, snr=3)


@pytest.mark.parametrize(
    ("name", "value"), [("correct_iq", "no"), ("taps", "41"), ("skews", 0), ("rolloff", "0.1")]
)
def test_the_receiver_names_a_wrong_type(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        poltrack.receiver(sample_rate=2e9, **{name: value})
