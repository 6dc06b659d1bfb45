"""Start Dask workers that open no HTTP port unless asked, and that leave Ctrl-C to their owner."""

from __future__ import annotations

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

from distributed import Client, Nanny, Scheduler, SpecCluster, Worker
from distributed.system import MEMORY_LIMIT

from lifefit.errors import DataError

_LOOPBACK = "127.0.0.1"


class _NoHttp:
    """Even with no dashboard, Dask serves logs and metrics over HTTP. No option stops that."""

    def start_http_server(self, *_: object, **__: object) -> None:
        self.http_server = SimpleNamespace(address=None, port=None, stop=lambda: None)


class _Scheduler(_NoHttp, Scheduler):
    pass


class _Worker(_NoHttp, Worker):
    pass


@contextmanager
def cluster(
    workers: int | None, scheduler: str | None, memory: str | None, dashboard: int | None = None
) -> Iterator[Client]:
    """Yield a client of an existing scheduler, or of new workers on this machine's loopback."""
    with ExitStack() as stack:
        try:
            target = scheduler or _started(stack, workers or 1, memory, dashboard)
            client = stack.enter_context(Client(target))
        except (OSError, ValueError, RuntimeError) as error:
            raise DataError(f"Cannot start or reach the Dask cluster: {error}.") from None
        try:
            yield client
        finally:
            # Work that is dropped on the way out is no news, and a second Ctrl-C would leave
            # workers behind.
            with _interrupts_ignored(), _unlogged():
                stack.close()


def _started(stack: ExitStack, workers: int, memory: str | None, port: int | None) -> SpecCluster:
    own = {"host": _LOOPBACK, "port": 0, "dashboard": port is not None}
    own |= {} if port is None else {"dashboard_address": f"{_LOOPBACK}:{port}"}
    scheduler = {"cls": _Scheduler if port is None else Scheduler, "options": own}
    options = {"host": _LOOPBACK, "nthreads": 1, "worker_class": _Worker, "dashboard": False}
    options |= {"memory_limit": memory or MEMORY_LIMIT // workers, "silence_logs": logging.CRITICAL}
    nannies = {number: {"cls": Nanny, "options": options} for number in range(workers)}
    # A terminal sends Ctrl-C to every process. Those started now inherit that it is ignored.
    with _interrupts_ignored():
        return stack.enter_context(SpecCluster(nannies, scheduler, silence_logs=logging.ERROR))


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGINT, signal.SIG_IGN) if main else None
    try:
        yield
    finally:
        if before is not None:
            signal.signal(signal.SIGINT, before)


@contextmanager
def _unlogged() -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)
