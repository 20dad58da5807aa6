# SPDX-License-Identifier: GPL-3.0-or-later
"""The `poltrack` command."""

import argparse
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module

from .._build import VERSION
from .._output import to_json
from .._remedies import described
from .options import Parser

# The module of each command. Only that of the one to run is imported, as some need SciPy.
COMMANDS = {
    "demo": "simulate",
    "simulate": "simulate",
    "sweep": "sweep",
    "reproduce": "sweep",
    "info": "info",
    "recover": "recover",
    "companion": "companion",
}
# Windows has SIGBREAK in place of SIGHUP.
STOP_SIGNALS = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP", "SIGBREAK")]


class Stopped(KeyboardInterrupt):
    """A signal to stop, which unwinds the stack and removes scratch files as Ctrl-C does."""

    def __init__(self, number: int) -> None:
        self.number = number


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    process = os.getpid()

    def stop(number: int, _frame: object) -> None:
        if os.getpid() != process:  # a forked worker, which its parent ends
            os._exit(128 + number)
        raise Stopped(number)

    # A signal that is ignored, as under nohup, stays so.
    is_main = threading.current_thread() is threading.main_thread()
    handled = [n for n in STOP_SIGNALS if is_main and signal.getsignal(n) == signal.SIG_DFL]
    for number in handled:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def _stdout_reserved() -> Iterator[None]:
    """GNU Radio may log to standard output, which would spoil the JSON."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def _show(text: str) -> None:
    try:
        print(text, flush=True)
    except UnicodeEncodeError:  # On Windows, a pipe or a file has no Greek letters.
        encoding = sys.stdout.encoding
        print(text.encode(encoding, "replace").decode(encoding), flush=True)


def _parsed(arguments: Sequence[str]) -> argparse.Namespace:
    parser = Parser(
        prog="poltrack", description="Blind polarization and phase tracking for coherent receivers."
    )
    parser.add_argument("--version", action="version", version=f"gr-poltrack {VERSION}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    wanted = [COMMANDS[word] for word in arguments[:1] if word in COMMANDS]
    for module in wanted or dict.fromkeys(COMMANDS.values()):
        import_module(f".{module}", __name__).register(commands)
    return parser.parse_args(arguments)


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 for success, 1 for no lock, 2 for bad input or a failed write."""
    try:
        options = _parsed(sys.argv[1:] if arguments is None else list(arguments))
        is_json = getattr(options, "json", False)
        with _stopping_cleanly(), _stdout_reserved() if is_json else nullcontext():
            outcome = options.run(options)
    except (ValueError, OSError, ModuleNotFoundError) as error:
        print(f"poltrack: {described(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as stop:
        print("poltrack: interrupted", file=sys.stderr)
        return 128 + (stop.number if isinstance(stop, Stopped) else signal.SIGINT)
    try:
        _show(to_json(outcome.result) if options.json else outcome.text)
    except BrokenPipeError:  # The reader, as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if outcome.failure:
        print(f"poltrack: {outcome.failure}", file=sys.stderr)
    return outcome.status if outcome.failure else 0
