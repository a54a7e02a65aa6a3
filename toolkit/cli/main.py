"""The entry point: the list of commands, and what becomes of errors."""

import atexit
import gc
import io
import logging
import os
import sys
from contextlib import nullcontext

import click

from rewardspikes.cli.arena import arena
from rewardspikes.cli.claims import claims
from rewardspikes.cli.compare import compare
from rewardspikes.cli.data import data
from rewardspikes.cli.describe import doctor, list_models, show
from rewardspikes.cli.lessons import lessons
from rewardspikes.cli.output import stdout_kept_for_json
from rewardspikes.cli.publish import figures, lab, methods, report
from rewardspikes.cli.run import export, run
from rewardspikes.cli.runs import runs
from rewardspikes.cli.search import search
from rewardspikes.cli.sweep import sweep
from rewardspikes.execution.processes import ONE_THREAD
from rewardspikes.foundation.errors import UserError

USER_MISTAKE, INTERRUPTED = 2, 130
_COMMANDS = [
    list_models,
    show,
    run,
    sweep,
    compare,
    search,
    arena,
    runs,
    figures,
    claims,
    methods,
    export,
    data,
    report,
    lab,
    lessons,
    doctor,
]


@click.group(commands=_COMMANDS)
@click.version_option(package_name="rewardspikes")
@click.help_option("-h", "--help")
def cli() -> None:
    """Brian2 models of reward-driven learning in spiking networks."""


def show_log_messages() -> None:
    logger = logging.getLogger("rewardspikes")
    logger.handlers = [logging.StreamHandler()]
    logger.setLevel(logging.INFO)


def main() -> None:
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    gc.set_threshold(100_000)  # the imports alone make a million objects, none of them garbage
    atexit.register(gc.freeze)  # or else Python walks all those objects several times as it exits
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # not every locale has θ
    # Brian2 logs sys.argv as it is imported, and fails on bytes that the locale cannot decode.
    arguments, sys.argv = sys.argv[1:], ["rewardspikes"]
    show_log_messages()
    prints_json = "--json" in arguments and not {"-h", "--help"} & set(arguments)
    try:
        with stdout_kept_for_json() if prints_json else nullcontext():
            sys.exit(cli.main(arguments, prog_name="rewardspikes", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except UserError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(USER_MISTAKE)
    except (click.Abort, KeyboardInterrupt):
        click.echo(
            "Stopped. Finished runs are kept, and the same command goes on from them.", err=True
        )
        sys.exit(INTERRUPTED)
