# SPDX-License-Identifier: GPL-3.0-or-later
"""Worker processes, each with a pipe of its own and a thread that feeds it.

The workers of a ProcessPoolExecutor share one pipe. There, one that dies fails all tasks, and one
that dies while it writes a result hangs the pool.
"""

import gc
import multiprocessing
import os
import queue
import signal
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

Submit = Callable[[Callable[[Any], Any], Any], Future[Any]]  # a function, and its one argument


class WorkerDied(Exception):
    """The process ended before it had answered."""


class _InWorker(Exception):
    """The traceback of an error, as the worker saw it."""


class _Worker:
    def __init__(self, method: str, prepare: Callable[[], object]) -> None:
        context: Any = multiprocessing.get_context(method)
        self._pipe, other_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(other_end, prepare))
        # Once only the worker has the other end, its death closes the pipe.
        with other_end, _without_collection():
            self._process.start()

    def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        try:
            self._pipe.send((function, argument))
            value, trace = self._pipe.recv()
        except (EOFError, OSError) as error:
            raise WorkerDied from error
        if trace:
            raise value from _InWorker(trace)
        return value

    def dismiss(self) -> None:
        """Lets the process end by itself, so that what it has printed is not lost."""
        with suppress(OSError):
            self._pipe.send(None)
        self._process.join()

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self._process.join()
        self._pipe.close()


def _serve(pipe: Connection, prepare: Callable[[], object]) -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    # To collect a flowgraph that a fork has inherited is to wait for threads that are not here.
    gc.freeze()
    gc.enable()
    if hasattr(os, "register_at_fork"):  # A child of the worker's must not keep the pipe open.
        os.register_at_fork(after_in_child=pipe.close)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    prepare()
    while True:
        try:
            if (task := pipe.recv()) is None:
                return
            function, argument = task
            pipe.send((function(argument), ""))
        except BaseException as error:
            try:
                pipe.send((error, traceback.format_exc()))
            except OSError:  # The parent has gone.
                return


@contextmanager
def _without_collection() -> Iterator[None]:
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _feeding(
    count: int, first: Iterable[_Worker], start: Callable[[], _Worker]
) -> Iterator[Submit]:
    """Runs `count` tasks at a time, and calls `start` where none of the workers is idle."""
    workers: list[_Worker] = []
    idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
    starting, stopped = threading.Lock(), threading.Event()

    def employ(worker: _Worker) -> None:
        workers.append(worker)
        idle.put(worker)

    def run(function: Callable[[Any], Any], argument: Any) -> Any:
        with starting:
            if stopped.is_set():
                return None
            if idle.empty():
                employ(start())
            worker = idle.get()
        alive = True
        try:
            return worker.call(function, argument)
        except WorkerDied:
            alive = False
            with starting:
                workers.remove(worker)
            worker.kill()
            worker.close()
            raise
        finally:
            if alive:
                idle.put(worker)

    threads = ThreadPoolExecutor(count)
    try:
        for worker in first:
            employ(worker)
        yield lambda function, argument: threads.submit(run, function, argument)
        threads.shutdown(cancel_futures=True)
        for worker in workers:
            worker.dismiss()
    finally:
        with starting:
            stopped.set()
            for worker in workers:
                worker.kill()
        threads.shutdown(cancel_futures=True)
        for worker in workers:
            worker.close()


@contextmanager
def forked_processes(count: int, prepare: Callable[[], object]) -> Iterator[Submit]:
    """They inherit `prepare`, which need not be fit for pickling.

    All are forked now, and none is replaced, since a later one would inherit a journal's lock.
    """

    def none_left() -> _Worker:
        raise WorkerDied

    with _feeding(count, (_Worker("fork", prepare) for _ in range(count)), none_left) as submit:
        yield submit


@contextmanager
def separate_processes(count: int) -> Iterator[Submit]:
    """One that dies fails only its own task, and another takes its place."""
    with _feeding(count, [], partial(_Worker, "spawn", int)) as submit:
        yield submit
