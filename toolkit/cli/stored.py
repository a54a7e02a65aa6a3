"""The option `--stored` of `figures` and `claims`."""

from dataclasses import replace

import click

from rewardspikes.cli.options import CommonOptions

stored_option = click.option(
    "--stored", is_flag=True, help="Simulate nothing: use the stored runs, even stale ones."
)


def reading_the_store(common: CommonOptions) -> CommonOptions:
    from rewardspikes.execution.stored_only import StoredOnly

    return replace(common, runner=StoredOnly(common.runner.store, stale=True))
