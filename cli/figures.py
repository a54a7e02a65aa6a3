"""`figures`."""

import click

from ..experiments.catalogue import find_model, model_names
from ..simulation.errors import unknown_name
from .options import Shared, shared_options
from .output import conclude, print_json


@click.command()
@click.argument("names", nargs=-1, metavar="[MODEL[.FIGURE]]...")
@shared_options
def figures(shared: Shared, names: tuple[str, ...]) -> int:
    """Draw figures as PNG and PDF, with their numbers as CSV. By default, all of them."""
    from ..figures.publish import publish
    from ..figures.render import files_of
    from ..figures.report import write_report

    by_model = _by_model(names or tuple(model_names()))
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


def _by_model(names: tuple[str, ...]) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for name in names:
        model_name, _, figure = name.partition(".")
        known = find_model(model_name).figures
        if figure and figure not in known:
            raise unknown_name(f"figure of {model_name}", figure, known)
        chosen = [*wanted.get(model_name, []), *([figure] if figure else known)]
        wanted[model_name] = list(dict.fromkeys(chosen))
    return wanted
