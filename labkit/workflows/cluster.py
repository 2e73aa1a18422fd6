"""Running one function over many samples on a Dask cluster that the user has started.

Each sample is sent to a named worker, and is not left to Dask's scheduler. That would use workers
whose labkit was never checked, and would blame a death on every sample in the dead worker's queue.
"""

from __future__ import annotations

import asyncio
import concurrent.futures
import functools
import hashlib
import io
import pickle
import pkgutil
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Coroutine, Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from labkit.errors import InputError, message_of

Answer = TypeVar("Answer")

_CONNECT_S = 10.0
_NO_WORKERS_S = 20.0  # Long enough for Dask to restart a worker that died.
_SILENCE_S = 30.0
_FIRST_IMPORT_S = 60.0
_CLOSE_S = 3.0
_ROLL_CALL_EVERY_S = 0.5
_MOST_DEATHS = 3
_VERSION = "labkit:__version__"


class _SchedulerLostError(Exception):
    pass


class _NoWorkersError(Exception):
    pass


@functools.cache
def _fingerprint() -> tuple[str, str]:
    """A checksum of labkit's source, and the edition of the n,k library.

    Clones of different ages share a version number, and library materials travel by name.
    """
    import refractiveindex

    package = Path(__file__).parents[1]
    checksums = []
    for path in package.rglob("*.py"):
        source = path.read_bytes().replace(b"\r\n", b"\n")
        checksums.append(hashlib.sha256(source).digest())
    checksum = hashlib.sha256(b"".join(sorted(checksums))).hexdigest()
    return checksum, refractiveindex.DATABASE_VERSION


def _run_on_worker(fingerprint: tuple[str, str], request: bytes) -> bytes:
    # A worker can be restarted at its old address, between two roll calls.
    if fingerprint != _fingerprint():
        raise InputError("Its labkit has changed. Install this same labkit on every worker.")
    import cloudpickle

    function, shared, sample = pickle.loads(request)
    places = {id(each): place for place, each in enumerate(shared)}

    class LeavingOutShared(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: Any) -> int | None:
            return places.get(id(value))

    reply = io.BytesIO()
    LeavingOutShared(reply).dump(function(sample))
    return reply.getvalue()


def _read_reply(reply: bytes, shared: Sequence[object]) -> Any:
    class RestoringShared(pickle.Unpickler):
        def persistent_load(self, place: int) -> object:
            return shared[place]

    return RestoringShared(io.BytesIO(reply)).load()


@dataclass
class _Task:
    """Unpickling it runs it. So the scheduler sees only bytes, and needs no labkit."""

    name: str
    request: bytes
    worker: str = ""
    deaths: int = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_on_worker, (_fingerprint(), self.request)


class _Connection:
    """A Dask client in a thread of its own, since some of its blocking calls can wait for ever."""

    def __init__(self) -> None:
        self._client: Any = None
        self._runner = asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
        self._loop = self._runner.get_loop()
        self._thread = threading.Thread(target=self._serve, name="labkit-cluster", daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        with self._runner:
            self._loop.run_forever()

    def start(self, call: Coroutine[Any, Any, Answer]) -> Future[Answer]:
        return asyncio.run_coroutine_threadsafe(call, self._loop)

    def close(self) -> None:
        """Leaves the cluster running. The scheduler drops the tasks of a client that has left."""
        try:
            with suppress(Exception):  # The scheduler may be gone.
                self.start(self._disconnect()).result(_CLOSE_S)
        finally:
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join(_CLOSE_S)

    async def _disconnect(self) -> None:
        if self._client is not None:
            await self._client.close()

    async def connect(self, address: str) -> None:
        from distributed import Client

        self._client = Client(  # type: ignore[no-untyped-call]
            address, asynchronous=True, set_as_default=False, timeout=_CONNECT_S
        )
        await asyncio.wait_for(self._client, _CONNECT_S)

    async def roll_call(self, *, after_s: float) -> dict[str, int]:
        """The threads of each worker. One that is paused for lack of memory counts as gone."""
        await asyncio.sleep(after_s)
        if self._client.status != "running":
            raise _SchedulerLostError
        try:
            asking = self._client.scheduler.identity(n_workers=-1)
            workers = (await asyncio.wait_for(asking, _SILENCE_S))["workers"]
        except (OSError, RuntimeError):
            raise _SchedulerLostError from None
        return {
            address: worker["nthreads"]
            for address, worker in workers.items()
            if worker["status"] == "running"
        }

    async def _ask(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        return (await self._client.run(function, *arguments, workers=[worker]))[worker]

    async def fault_of(self, worker: str) -> str | None:
        """Why its answers might differ from this machine's. An OSError means it did not answer."""
        own_version = pkgutil.resolve_name(_VERSION)
        own_checksum, own_library = _fingerprint()
        version = None
        try:
            async with asyncio.timeout(_FIRST_IMPORT_S):
                version = await self._ask(worker, pkgutil.resolve_name, _VERSION)
                if version != own_version:
                    return f"has labkit {version}, and this is {own_version}"
                checksum, library = await self._ask(worker, _fingerprint)
        except (OSError, LookupError):
            raise ConnectionError from None
        except Exception as error:
            if version is None:
                return f"has no labkit that it can import ({error})"
            return f"has another build of labkit {version}, or a broken one ({error})"
        if checksum != own_checksum:
            return f"has another build of labkit {version}: its source differs"
        if library != own_library:
            return f"has the refractiveindex database {library}, and this is {own_library}"
        return None

    async def run(self, task: _Task) -> bytes | None:
        """The reply, or None if Dask saw the worker die."""
        from distributed import KilledWorker

        if self._client.status != "running":
            raise _SchedulerLostError
        future = self._client.submit(
            pickle.loads, pickle.dumps(task), workers=[task.worker], pure=False
        )
        try:
            reply: bytes = await future
        except KilledWorker:
            return None
        except concurrent.futures.CancelledError:
            raise _SchedulerLostError from None
        finally:
            future.release()  # Which cancels it, if it has not finished.
        return reply


@contextmanager
def _connected(address: str, waiting: Callable[[], None]) -> Iterator[_Connection]:
    if not isinstance(address, str) or not address.rpartition(":")[2].isdecimal():
        raise InputError(
            f"--cluster is {address!r}. Give the scheduler's address, as tcp://HOST:8786."
        )
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise InputError(
            "--cluster needs Dask's distributed package. Install it with "
            '`pip install ".[cluster]"` in labkit\'s folder, or with `pip install distributed`.'
        ) from None
    connection = _Connection()
    try:
        connecting = connection.start(connection.connect(address))
        while not concurrent.futures.wait([connecting], _ROLL_CALL_EVERY_S).done:
            waiting()
        error = connecting.exception()
        if error is not None:
            cause = str(error) or f"no reply within {_CONNECT_S:g} s"
            raise InputError(
                f"No Dask scheduler answers at {address} ({cause}). "
                "Check --cluster against the address that the scheduler printed when it started."
            ) from error
        yield connection
    finally:
        connection.close()


class _Workers:
    """Who is in the cluster now. Each worker is checked as it joins."""

    def __init__(self, connection: _Connection) -> None:
        self._connection = connection
        self._roll_call = connection.start(connection.roll_call(after_s=0))
        self._checks: dict[str, Future[str | None]] = {}
        self._threads: dict[str, int] = {}
        self._last_usable_at = time.monotonic()
        self.usable: dict[str, int] = {}
        self.faults: dict[str, str] = {}
        self.being_checked: list[Future[Any]] = []

    def wait(self, running: Sequence[Future[Any]] = ()) -> None:
        """Waits briefly for news of the workers, or for one of `running` to finish."""
        awaited = [self._roll_call, *self.being_checked, *running]
        concurrent.futures.wait(awaited, _ROLL_CALL_EVERY_S, concurrent.futures.FIRST_COMPLETED)

    def refresh(self) -> None:
        connection = self._connection
        if self._roll_call.done():
            self._threads = self._roll_call.result()
            self._roll_call = connection.start(connection.roll_call(after_s=_ROLL_CALL_EVERY_S))
        for gone in self._checks.keys() - self._threads.keys():
            self._checks.pop(gone).cancel()
        self.usable, self.faults, self.being_checked = {}, {}, []
        for worker, threads in self._threads.items():
            if worker not in self._checks:
                self._checks[worker] = connection.start(connection.fault_of(worker))
            check = self._checks[worker]
            if not check.done():
                self.being_checked.append(check)
                continue
            if check.exception():  # It did not answer, so it gets no work.
                continue
            fault = check.result()
            if fault:
                self.faults[worker] = fault
            else:
                self.usable[worker] = threads
        patience_s = _NO_WORKERS_S + (_FIRST_IMPORT_S if self.being_checked else 0)
        if self.usable:
            self._last_usable_at = time.monotonic()
        elif time.monotonic() - self._last_usable_at > patience_s:
            raise _NoWorkersError


def _await_workers(workers: _Workers, address: str, waiting: Callable[[], None]) -> None:
    """Returns once all the workers that are there have been checked, and one can be used."""
    try:
        while workers.being_checked or not workers.usable:
            workers.wait()
            waiting()
            workers.refresh()
            if workers.faults:
                worker, fault = min(workers.faults.items())
                raise InputError(
                    f"The worker at {worker} {fault}. The answers must be the same on every "
                    "machine, so install this same labkit on each worker, and restart it."
                )
    except _NoWorkersError:
        raise InputError(
            f"The cluster at {address} has no workers ready after {_NO_WORKERS_S:g} s. "
            f"Start some with `dask worker {address}`, or leave out --cluster."
        ) from None
    except _SchedulerLostError:
        raise InputError(
            f"The scheduler at {address} stopped answering. Restart it, or leave out --cluster."
        ) from None


class _Dispatcher:
    """Keeps each worker's threads busy, and takes the next task only when one is free."""

    def __init__(self, connection: _Connection, workers: _Workers, tasks: Iterator[_Task]) -> None:
        self._connection = connection
        self._workers = workers
        self._fresh = tasks
        self._next = next(tasks, None)
        self._suspects: deque[_Task] = deque()
        self._running: dict[Future[bytes | None], _Task] = {}

    def _send(self, task: _Task, worker: str) -> None:
        task.worker = worker
        self._running[self._connection.start(self._connection.run(task))] = task

    def _fill(self) -> None:
        busy = Counter(task.worker for task in self._running.values())
        most_threads = max(self._workers.usable.values(), default=0)
        # Every worker gets a first task before any gets a second.
        for thread in range(most_threads):
            for worker, threads in self._workers.usable.items():
                if self._next and busy[worker] <= thread < threads:
                    self._send(self._next, worker)
                    busy[worker] += 1
                    self._next = next(self._fresh, None)
        # A task that saw a worker die may have killed it. It runs last, and alone on its worker.
        for worker in self._workers.usable:
            if self._suspects and not busy[worker]:
                self._send(self._suspects.popleft(), worker)

    def _collect(self) -> Iterator[tuple[str, bytes | str]]:
        for future, task in list(self._running.items()):
            if not future.done() and task.worker in self._workers.usable:
                continue
            error = None if future.cancel() else future.exception()
            if isinstance(error, _SchedulerLostError):
                raise error
            del self._running[future]
            if error:
                cause = f"{type(error).__name__}: {message_of(error)}"
                yield task.name, f"A worker failed on it ({cause}). Fit it alone, to see why."
                continue
            reply = None if future.cancelled() else future.result()
            if reply is not None:
                yield task.name, reply
                continue
            task.deaths += 1
            if task.deaths < _MOST_DEATHS:
                self._suspects.append(task)
            else:
                yield task.name, _deaths_message(task)

    def _abandon(self, cause: str) -> Iterator[tuple[str, bytes | str]]:
        # These messages can be saved with the result, so they hold no address.
        message = f"It was not fitted, because {cause}. Restart the cluster, and fit it again."
        for future, task in self._running.items():
            if future.done() and not future.cancelled() and not future.exception():
                yield task.name, future.result() or message
            else:
                yield task.name, message
        for task in self._suspects:
            yield task.name, f"{_deaths_message(task)} It was not tried again, because {cause}."
        while self._next:
            yield self._next.name, message
            self._next = next(self._fresh, None)

    def replies(
        self, waiting: Callable[[], None]
    ) -> Generator[tuple[str, bytes | str], None, None]:
        """Each task's name, with its reply or else the message that says why there is none."""
        try:
            while self._next or self._suspects or self._running:
                self._fill()
                self._workers.wait(list(self._running))
                self._workers.refresh()
                yield from self._collect()
                waiting()
        except _SchedulerLostError:
            yield from self._abandon("the cluster's scheduler was lost, or cancelled the work")
        except _NoWorkersError:
            cause = "the cluster lost all its workers"
            if self._workers.faults:
                cause += f", and one that joined later {min(self._workers.faults.values())}"
            yield from self._abandon(cause)
        finally:
            for future in self._running:
                future.cancel()


def _deaths_message(task: _Task) -> str:
    return (
        f"{task.deaths} worker(s) died while fitting it. "
        "Check their logs and their memory limit, or fit it alone."
    )


def map_on_cluster(
    address: str,
    function: Callable[[Any], Answer],
    samples: Iterator[tuple[str, Any]],
    *,
    shared: Sequence[object],
    waiting: Callable[[], None],
) -> Generator[tuple[str, Answer | str], None, None]:
    """Each sample's name as it finishes, with its answer or the message that says why it has none.

    `shared` are large objects that `function` holds. Answers point to these, and not to copies.
    `waiting` is called about twice a second or more, and may raise to stop the run.
    """
    with _connected(address, waiting) as connection:
        import cloudpickle  # Unlike pickle, it can send a material that a notebook defines.

        workers = _Workers(connection)
        _await_workers(workers, address, waiting)
        tasks = (
            _Task(name, cloudpickle.dumps((function, shared, sample))) for name, sample in samples
        )
        with closing(_Dispatcher(connection, workers, tasks).replies(waiting)) as replies:
            for name, reply in replies:
                yield name, reply if isinstance(reply, str) else _read_reply(reply, shared)
