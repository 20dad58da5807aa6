# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs procedures side by side, on local threads or on Dask."""

import queue
import sys
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .journal import Journal, open_journal
from .plan import Plan
from .procedures import Point, Procedure, procedures
from .tasks import Counts, Task, run_task
from .workers import Submit, cluster, local_threads, result_of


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
    if scheduler is not None and workers is not None:
        raise ValueError("workers counts local threads, and cannot go with a scheduler")
    with (
        local_threads(workers) if scheduler is None else cluster(scheduler) as submit,
        open_journal(folder, settings, results) as journal,
    ):
        Runner(submit, journal).run([job for group in jobs for job in group], progress)
    return [[point for job in group for point in job.points] for group in jobs]


@dataclass
class Job:
    """A procedure, and how far its current round has come."""

    procedure: Procedure
    counts: Counts | None = None
    waiting: int = 0
    points: list[Point] = field(default_factory=list)


class Runner:
    def __init__(self, submit: Submit, journal: Journal) -> None:
        self._start = submit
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
                counts = result_of(future)
                self._journal.record(task, counts)
                job.counts = (job.counts or Counts()) + counts
                job.waiting -= 1
                finished = not job.waiting and self._advance(job)
                unfinished -= finished
                symbols += counts.symbols
                bar.set_postfix_str(f"{symbols:.2e} symbols", refresh=False)
                bar.update(finished)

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
        self._start(run_task, task).add_done_callback(
            lambda future: self._done.put((job, task, future))
        )
