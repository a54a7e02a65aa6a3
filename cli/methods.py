"""`methods`."""

from typing import Any

import click

from ..experiments.definition.catalogue import find_model
from .options import Shared, changed_studies, setting_options, shared_options
from .output import print_json


@click.command()
@click.argument("name", metavar="MODEL[.FIGURE]")
@setting_options
@shared_options
def methods(shared: Shared, name: str, **changes: Any) -> int:
    """Write the methods of a figure, an experiment or a whole model, with BibTeX entries."""
    from ..figures.api import methods_of

    model, _, part = name.partition(".")
    written = methods_of(changed_studies(shared, [find_model(model)], **changes)[0][-1], part)
    if shared.as_json:
        print_json({"text": "\n\n".join(written.paragraphs), "bibtex": written.bibtex})
    else:
        click.echo(str(written))
    return 0
