"""`methods`."""

from typing import Any

import click

from rewardspikes.cli.options import CommonOptions, changed_studies, common_options, setting_options
from rewardspikes.cli.output import print_json
from rewardspikes.definition.catalogue import find_model


@click.command()
@click.argument("name", metavar="MODEL[.FIGURE]")
@setting_options
@common_options
def methods(common: CommonOptions, name: str, **changes: Any) -> int:
    """Write the methods of a figure, an experiment or a whole model, with BibTeX entries."""
    from rewardspikes.figures.api import methods_of

    model, _, part = name.partition(".")
    written = methods_of(changed_studies(common, [find_model(model)], **changes)[0][-1], part)
    if common.as_json:
        print_json({"text": "\n\n".join(written.paragraphs), "bibtex": written.bibtex})
    else:
        click.echo(str(written))
    return 0
