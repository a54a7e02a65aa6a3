"""Computes batches on Dask's workers. Results come back as bytes, so no disk need be shared."""

import logging
import pickle
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from ...foundation.errors import UserError
from ...simulation.job import Report
from ..store.runs import Store
from .batches import Batch, cost_of
from .remote import compute_elsewhere

_CONNECT_SECONDS = 10


def run_on_cluster(address: str, store: Store, batches: Sequence[Batch], report: Report) -> None:
    try:
        distributed: Any = import_module("distributed")
    except ImportError:
        raise UserError('--scheduler needs Dask. Install it: pip install ".[cluster]"') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(
            f"No Dask scheduler answers at {address}: {error}. Start one with `dask scheduler`."
        ) from error
    with client:
        if not client.nthreads():
            logging.getLogger(__name__).warning("The scheduler has no workers yet. Waiting.")
        futures = {
            client.submit(compute_elsewhere, pickle.dumps(batch), pure=False, priority=-rank): batch
            for rank, batch in enumerate(batches)
        }
        for future in distributed.as_completed(list(futures), loop=client.loop):
            batch = futures.pop(future)
            try:
                contents = future.result()
            except (distributed.KilledWorker, distributed.CancelledError, ImportError) as error:
                raise UserError(
                    f"The cluster lost a task ({error}). Check that its workers have rewardspikes "
                    "and enough memory, and repeat the command. Finished runs are kept."
                ) from error
            for request, content in zip(batch, contents, strict=True):
                store.save(request, content)
            future.release()
            report(cost_of(batch))
