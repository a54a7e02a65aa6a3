"""`figures`."""

import click

from ..experiments.definition.catalogue import find_model
from .options import Shared, parts_by_model, shared_options
from .output import conclude, print_json


@click.command()
@click.argument("names", nargs=-1, metavar="[MODEL[.FIGURE]]...")
@shared_options
def figures(shared: Shared, names: tuple[str, ...]) -> int:
    """Draw figures as PNG and PDF, with their numbers as CSV. By default, all of them."""
    from ..figures.publish import publish
    from ..figures.render import files_of
    from ..figures.report import write_report

    by_model = parts_by_model(names, "figure", lambda model: model.figures)
    wanted = [(shared.study(find_model(model)), own) for model, own in by_model.items()]
    publish(shared.runner, wanted)
    listed = []
    for study, own in wanted:
        for name in own:
            files = [str(path) for path in files_of(study, name)]
            listed.append({"model": study.model.name, "name": name, "files": files})
            if not shared.as_json:
                click.echo(files[0])
    report = str(write_report(shared.runner.store.folder))
    if shared.as_json:
        print_json({"figures": listed, "report": report})
    else:
        click.echo(report)
    return conclude(shared.runner.runs)
