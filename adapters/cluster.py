"""Where work runs: in this process, or spread over Dask distributed."""

import gc
import logging
import os
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from itertools import islice
from typing import Any, TypeVar

from adapters.errors import InputError, ServiceError

Item = TypeVar("Item")
Result = TypeVar("Result")

_TASKS_PER_THREAD = 3
_CONNECT_TIMEOUT_S = 10
_WORKER_TIMEOUT_S = 60
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
# Dask's watch on itself feeds a dashboard that we do not start. Its eager return of freed memory
# makes a worker fetch the pages of each acquisition's arrays again.
_LEAN_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.memory.monitor-interval": "1s",
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


class Engine:
    """Runs work in this process, each task when its result is asked for."""

    remote = False

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """The results in the order of the items, with a bounded number of tasks under way."""
        return map(function, items)


class _DaskEngine(Engine):
    """Plain tasks, which the scheduler runs again elsewhere if their worker dies."""

    remote = True

    def __init__(self, client: Any) -> None:
        self._client = client
        self._window = _TASKS_PER_THREAD * max(1, sum(client.nthreads().values()))

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        # Dask would walk through every object of a task and of its result, but not through bytes.
        tasks = (_pickled(partial(function, item)) for item in items)
        futures = (self._client.submit(_run, task, pure=False) for task in tasks)
        under_way = deque(islice(futures, self._window))
        while under_way:
            try:
                result = under_way.popleft().result()
            except (CancelledError, KilledWorker) as error:
                raise ServiceError(
                    f"the Dask cluster lost a task; see its logs: {error}"
                ) from error
            under_way.extend(islice(futures, 1))
            yield pickle.loads(result)


def _run(task: bytes) -> bytes:
    # Results are many small objects that all stay in use, and hold no garbage to find.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    return _pickled(pickle.loads(task)())


def _pickled(value: object) -> bytes:
    """Unlike `pickle`, Dask's also takes a lambda."""
    return bytes(import_module("distributed.protocol.pickle").dumps(value))


@contextmanager
def open_engine(workers: int | None = None, cluster: str | None = None) -> Iterator[Engine]:
    """This process; or `workers` processes on this machine; or the scheduler at `cluster`."""
    if workers is None and cluster is None:
        yield Engine()
        return
    if workers is not None and cluster is not None:
        raise InputError("--workers starts a cluster and --cluster joins one; give only one")
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--workers and --cluster need Dask; install pdlife with its dask extra, "
            'for example pip install ".[dask]" in the checkout'
        ) from error
    dask: Any = distributed
    with ExitStack() as stack:
        stack.enter_context(import_module("dask").config.set(_LEAN_SETTINGS))
        scheduler = cluster or stack.enter_context(
            dask.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
                env={"POLARS_MAX_THREADS": os.environ.get("POLARS_MAX_THREADS", "1")},
            )
        )
        try:
            # Another's cluster may have workers that only its scheduler can reach.
            how = {"timeout": _CONNECT_TIMEOUT_S, "direct_to_workers": not cluster}
            client = stack.enter_context(dask.Client(scheduler, **how))
            client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
        except ValueError as error:
            raise InputError(f"--cluster {cluster}: {error}; write tcp://HOST:PORT") from error
        except OSError as error:
            raise ServiceError(
                f"no Dask scheduler with a worker answers at {scheduler}: {error}"
            ) from error
        yield _DaskEngine(client)
