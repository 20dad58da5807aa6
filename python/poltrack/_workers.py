# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the tasks of sweeps and batches run: in local processes, or on the workers of Dask."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from ._remedies import install_module

Result = TypeVar("Result")
Submit = Callable[[Callable[[Any], Any], Any], Future[Any]]  # a function, and its one argument

CONNECTION_SECONDS = 10


class WorkerError(OSError):
    """The fault of where a task ran, and not one that the task raised."""


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def may_fork() -> bool:
    """Windows has no fork, and the libraries of macOS do not survive one."""
    return sys.platform == "linux" and multiprocessing.get_start_method(allow_none=True) != "spawn"


@contextmanager
def forked_processes(count: int, prepare: Callable[[], object]) -> Iterator[Submit]:
    """They inherit `prepare`, which need not be fit for pickling. A death fails all tasks."""

    def submit(function: Callable[[Any], Any], argument: Any) -> Future[Any]:
        try:
            return pool.submit(function, argument)
        except BrokenProcessPool as error:
            failed: Future[Any] = Future()
            failed.set_exception(error)
            return failed

    with _pool(count, "fork", prepare) as pool, _killing_on_error():
        pool.submit(int).result()  # forks now, before there is a journal's lock to inherit
        yield submit


@contextmanager
def separate_processes(count: int) -> Iterator[Submit]:
    """One that dies fails only its own task, and another takes its place.

    A death breaks a whole pool, so each process has its own, and a thread that feeds it.
    """
    pools: dict[int, ProcessPoolExecutor] = {}
    starting, stopped = threading.Lock(), threading.Event()

    def run(function: Callable[[Any], Any], argument: Any) -> Any:
        thread = threading.get_ident()
        try:
            with starting:
                if stopped.is_set():
                    return None
                pools[thread] = pools.get(thread) or _pool(1, "spawn", int)
                future = pools[thread].submit(function, argument)
            return future.result()
        except BrokenProcessPool:
            pools.pop(thread).shutdown()
            raise

    threads = ThreadPoolExecutor(count)
    try:
        with _killing_on_error():
            try:
                yield lambda function, argument: threads.submit(run, function, argument)
            finally:
                with starting:
                    stopped.set()
    finally:
        threads.shutdown(cancel_futures=True)
        for pool in pools.values():
            pool.shutdown()


def _pool(count: int, method: str, prepare: Callable[[], object]) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(count, multiprocessing.get_context(method), _start, (prepare,))


def _start(prepare: Callable[[], object]) -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    prepare()


@contextmanager
def _killing_on_error() -> Iterator[None]:
    """A pool would wait for the tasks that are running."""
    earlier = set(multiprocessing.active_children())
    try:
        yield
    except BaseException:
        for child in set(multiprocessing.active_children()) - earlier:
            child.kill()
        raise


@dataclass(frozen=True)
class Call:
    """Unpickling this calls the function.

    Dask unpickles a task in its scheduler, which need not have this module, and does not report
    it if that fails. Sent as bytes for `pickle.loads`, a missing module is the task's own error.
    """

    function: Callable[[Any], Any]
    argument: Any

    def __reduce__(self) -> tuple[Any, tuple[Any]]:
        return self.function, (self.argument,)


def by_value(submit: Submit) -> Submit:
    """For workers that lack the code of a task, as that of a lambda or of a user's script."""
    import cloudpickle

    return lambda *call: submit(pickle.loads, cloudpickle.dumps(Call(*call)))


@contextmanager
def dask_workers(scheduler: str) -> Iterator[Submit]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(f"a scheduler needs Dask: run {install_module('distributed')}") from None
    try:
        client = Client(scheduler, timeout=CONNECTION_SECONDS)
    except OSError:
        raise ConnectionError(f"no Dask scheduler answers at {scheduler}") from None
    with client:
        if not client.nthreads():
            print(f"Waiting for workers to join {scheduler}", file=sys.stderr)
        yield by_value(client.get_executor(pure=False).submit)


def result_of(future: Future[Result], own: tuple[type[Exception], ...] = ()) -> Result:
    """Any error but the task's `own` becomes a WorkerError that names the cause."""
    try:
        return future.result()
    except own:
        raise
    except BrokenProcessPool as error:
        raise WorkerError("a worker process died, as by a crash or for lack of memory") from error
    except ImportError as error:
        raise WorkerError(
            f"a worker lacks a module ({error}); every worker needs the same gr-poltrack, so on a "
            "cluster start `dask worker` with the Python that has it"
        ) from error
    except Exception as error:
        raise WorkerError(f"a worker failed or the scheduler was lost ({error!r})") from error
