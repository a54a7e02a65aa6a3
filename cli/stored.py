"""The option `--stored` of `figures` and `claims`."""

from dataclasses import replace

import click

from .options import Shared

stored_option = click.option(
    "--stored", is_flag=True, help="Simulate nothing: use the stored runs, even stale ones."
)


def reading_the_store(shared: Shared) -> Shared:
    from ..experiments.execution.stored_only import StoredOnly

    return replace(shared, runner=StoredOnly(shared.runner.store, stale=True))
