# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs procedures side by side, on local threads or on Dask."""

import os
import queue
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .journal import Journal, open_journal
from .plan import Plan, whole
from .procedures import Point, Procedure, procedures
from .tasks import Counts, Task, run_task


def run_plans(
    plans: Sequence[Plan],
    settings: dict[str, Any],
    folder: Path | None,
    results: Sequence[str],
    workers: int | None,
    scheduler: str | None,
    progress: bool,
) -> list[list[Point]]:
    """The points of each plan."""
    jobs = [[Job(procedure) for procedure in procedures(plan)] for plan in plans]
    with (
        _executor(workers, scheduler) as executor,
        open_journal(folder, settings, results) as journal,
    ):
        Runner(executor, journal).run([job for group in jobs for job in group], progress)
    return [[point for job in group for point in job.points] for group in jobs]


@contextmanager
def _executor(workers: int | None, scheduler: str | None) -> Iterator[Executor]:
    if scheduler is None:
        # The kernels release the GIL.
        count = (
            len(os.sched_getaffinity(0)) if workers is None else whole("workers", workers, 1, 4096)
        )
        threads = ThreadPoolExecutor(count)
        try:
            yield threads
        finally:
            threads.shutdown(cancel_futures=True)
        return
    if workers is not None:
        raise ValueError("workers counts local threads, and cannot go with a scheduler")
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            f"a scheduler needs Dask: {sys.executable} -m pip install distributed"
        ) from None
    try:
        client = Client(scheduler, timeout=10)
    except OSError:
        raise ConnectionError(f"no Dask scheduler answers at {scheduler}") from None
    with client:
        if not client.nthreads():
            print(f"Waiting for workers to join {scheduler}", file=sys.stderr)
        yield client.get_executor(pure=False)


@dataclass
class Job:
    """A procedure, and how far its current round has come."""

    procedure: Procedure
    counts: Counts | None = None
    waiting: int = 0
    points: list[Point] = field(default_factory=list)


class Runner:
    def __init__(self, executor: Executor, journal: Journal) -> None:
        self._executor = executor
        self._journal = journal
        self._done: queue.SimpleQueue[tuple[Job, Task, Future[Counts]]] = queue.SimpleQueue()

    def run(self, jobs: list[Job], progress: bool) -> None:
        symbols = 0
        with tqdm(
            total=len(jobs),
            unit="point",
            disable=not progress,
            mininterval=0.2 if sys.stderr.isatty() else 10,
            miniters=0,
        ) as bar:
            unfinished = sum(not self._advance(job) for job in jobs)
            bar.update(len(jobs) - unfinished)
            while unfinished:
                job, task, future = self._done.get()
                counts = self._result(future)
                self._journal.record(task, counts)
                job.counts = (job.counts or Counts()) + counts
                job.waiting -= 1
                finished = not job.waiting and self._advance(job)
                unfinished -= finished
                symbols += counts.symbols
                bar.set_postfix_str(f"{symbols:.2e} symbols", refresh=False)
                bar.update(finished)

    @staticmethod
    def _result(future: Future[Counts]) -> Counts:
        try:
            return future.result()
        except Exception as error:
            raise OSError(
                f"a worker failed or the scheduler was lost ({error!r}); the same command resumes"
            ) from error

    def _advance(self, job: Job) -> bool:
        """Start the job's next round that has work left. Returns whether the job is finished."""
        while not job.waiting:
            try:
                tasks = (
                    next(job.procedure) if job.counts is None else job.procedure.send(job.counts)
                )
            except StopIteration as end:
                job.points = end.value
                return True
            job.counts = Counts()
            for task in tasks:
                if known := self._journal.find(task):
                    job.counts += known
                else:
                    self._submit(job, task)
        return False

    def _submit(self, job: Job, task: Task) -> None:
        job.waiting += 1
        self._executor.submit(run_task, task).add_done_callback(
            lambda future: self._done.put((job, task, future))
        )
