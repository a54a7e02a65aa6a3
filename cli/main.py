"""The entry point: the list of commands, and what becomes of errors."""

import gc
import io
import logging
import os
import sys
from contextlib import nullcontext

import click

from ..experiments.execution.processes import ONE_THREAD
from ..foundation.errors import UserError
from .arena import arena
from .claims import claims
from .compare import compare
from .data import data
from .describe import list_models, show
from .doctor import doctor
from .export import export
from .figures import figures
from .lab import lab
from .lessons import lessons
from .methods import methods
from .output import stdout_kept_for_json
from .report import report
from .run import run
from .runs import runs
from .search import search
from .sweep import sweep

USER_MISTAKE, INTERRUPTED = 2, 130
_COMMANDS = [
    list_models, show, run, sweep, compare, search, arena, runs, figures, claims, methods, export,
    data, report, lab, lessons, doctor,
]  # fmt: skip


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
