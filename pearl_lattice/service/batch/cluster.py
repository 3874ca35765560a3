"""Work on a Ray cluster, answered in input order. Ray runs a task again when its worker dies."""

import logging
import os
import pkgutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import islice
from typing import Any, TypeVar
from unittest import mock

from pearl_lattice.errors import InputError, MissingExtraError, PearlError
from pearl_lattice.service.batch.threads import map_in_order
from pearl_lattice.service.errors import ServerError

Item = TypeVar("Item")
Value = TypeVar("Value")
LOCAL = "local"
API_SERVER_METHOD = "ray._private.node.Node.start_api_server"  # private, so pyproject.toml bounds the version
_TASK_RETRIES = 5
_prepared: dict[str, Callable[[Any], Any]] = {}  # in a worker: the function of the run in hand


def map_on_ray(
    address: str, prepare: Callable[[], Callable[[Item], Value]], items: Iterable[Item], items_per_task: int = 1
) -> Iterator[Value]:
    """Like `map(prepare(), items)`. Each worker process calls `prepare` once, so it may load a model."""
    with ray_cluster(address) as ray:
        task = ray.remote(max_retries=_TASK_RETRIES)(_run_task)
        run_id, preparation = uuid.uuid4().hex, ray.put(prepare)

        def submit(batch: list[Item]) -> Any:
            return task.remote(run_id, [preparation], batch)

        pending = iter(items)
        batches = iter(lambda: list(islice(pending, items_per_task)), [])
        # Its threads only submit. It keeps several tasks ahead for each, and so for each core of the cluster.
        for reference in map_in_order(submit, batches, max(int(ray.cluster_resources().get("CPU", 0)), 2)):
            try:
                values = ray.get(reference)
            except ray.exceptions.RayTaskError:
                raise
            except ray.exceptions.RayError as error:
                raise ServerError("UNAVAILABLE", f"Ray lost a task {_TASK_RETRIES + 1} times: {error}") from None
            if isinstance(values, PearlError):
                raise values
            yield from values


@contextmanager
def ray_cluster(address: str) -> Iterator[Any]:
    """Ray, connected to `address`; or, for `local`, to a new cluster on loopback that ends with this block."""
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    if address == LOCAL:
        os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # on any system, this keeps Ray on loopback
    try:
        import ray
    except ImportError as error:
        raise MissingExtraError("Running on Ray", "ray") from error
    if ray.is_initialized():
        yield ray
        return
    with _without_api_server(ray.__version__):
        try:
            ray.init(address, include_dashboard=False, log_to_driver=False, logging_level=logging.ERROR)
        except Exception as error:  # Ray raises the base class when a node is slow to start
            raise ServerError("UNAVAILABLE", f"no Ray cluster answers at {address}: {error}") from None
    try:
        yield ray
    finally:
        ray.shutdown()


def _without_api_server(version: str) -> AbstractContextManager[object]:
    """Ray's API server asks the cloud providers' metadata addresses who it is, even with the dashboard and usage
    statistics off. No setting stops that, and tasks do not need it.
    """
    try:
        pkgutil.resolve_name(API_SERVER_METHOD)
    except (ImportError, AttributeError):
        cause = f"Ray {version} cannot be kept from asking cloud metadata addresses, so it was not started"
        raise InputError(cause, "Install the version that the `ray` extra names.") from None
    return mock.patch(API_SERVER_METHOD)


def _run_task(run_id: str, preparation: list[Any], batch: list[Any]) -> list[Any] | PearlError:
    import ray

    try:
        if run_id not in _prepared:
            _prepared.clear()
            _prepared[run_id] = ray.get(preparation[0])()
        return list(map(_prepared[run_id], batch))
    except PearlError as error:
        return error  # raised here, it would reach the user inside Ray's traceback
