"""Runs a notebook, so that it can be read with its outputs and without a kernel."""

import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbformat.sign import NotebookNotary

from rewardspikes.foundation.errors import UserError

_WIDGET = "application/vnd.jupyter.widget-view+json"


def execute(book: Any, folder: Path) -> None:
    """Runs every cell in `folder`, with this Python even if other kernels are installed."""
    kernels = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=kernels)
    client = NotebookClient(
        book,
        manager,
        resources={"metadata": {"path": str(folder)}},
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        extra_arguments=["--log-level=ERROR"],
    )
    client.execute(cleanup_kc=True)


def add_outputs(book: Any, path: Path) -> None:
    """`path` is where the notebook will be. Its runs are stored beside it."""
    try:
        execute(book, path.parent)
    except (CellExecutionError, DeadKernelError) as error:
        cause = error.evalue if isinstance(error, CellExecutionError) else "its kernel died"
        raise UserError(
            f"{path} was not written, because it failed to run: {cause.rstrip('.')}. "
            "`rewardspikes doctor` checks this machine."
        ) from error
    for cell in book.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if _outlives_the_kernel(output)]


def _outlives_the_kernel(output: Any) -> bool:
    if output.output_type == "stream":
        return bool(output.text.strip())  # a finished progress bar leaves only spaces
    return _WIDGET not in output.get("data", {})


def trust(book: Any) -> None:
    """As `jupyter trust` does. JupyterLab runs an animation's player only in a trusted notebook."""
    with suppress(OSError, sqlite3.Error):  # the animations then play without their buttons
        NotebookNotary().sign(book)
