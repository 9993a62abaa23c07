"""The executors behind --jobs and --scheduler."""

import multiprocessing
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from solver import arguments
from solver.errors import InputError
from verify.solvers.worker import exit_with_parent

_MOST_JOBS = 512


@contextmanager
def executor_for(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    """Local processes, a Dask cluster, or None for a serial run."""
    if arguments.count("--jobs", jobs, 1) > _MOST_JOBS:
        raise InputError(f"--jobs is above the limit of {_MOST_JOBS}")
    if scheduler is not None and jobs > 1:
        raise InputError("give --jobs or --scheduler, not both")
    if scheduler is None and jobs == 1:
        yield None
        return
    with _processes(jobs) if scheduler is None else _cluster(scheduler) as executor:
        yield executor


@contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _prepare_worker)
    try:
        yield pool
    except BaseException:
        # Waiting for the running cases would make Ctrl-C seem dead.
        for process in multiprocessing.active_children():
            process.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: in the checkout of volterra-mms, run pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
