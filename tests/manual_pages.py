"""Follows one page of the manual, in the current folder: `python manual_pages.py PAGE`.

Its steps are the `python` and `sh` blocks, and the commands that stand between backticks in its
text. A block such as "```toml file=small.toml" is written to that file first.

| Step | Is |
|---|---|
| A Python snippet | Run as written, in one namespace with the page's others |
| `rewardspikes` on a page in AS_WRITTEN | Run as written |
| Elsewhere, `run`, `sweep`, `compare` and `export` | Run with the settings in SMALL added |
| Elsewhere, `figures`, `claims` and `arena` | Run until they have planned their first simulations |
| Any other `rewardspikes` command | Run as written |
| `make TARGET` | Run with `--dry-run`; then the `rewardspikes` commands that it prints |
| `cd`, `make` and `./main` for an exported project | Run; with `--dry-run` given a setting |
| `python benchmarks/…` | Loaded, without its `main`, which measures for minutes |
| `pip install examples/…` | Installed from a copy, offline, into the current folder |
| One in CANNOT_RUN | Checked as far as can be without running it |

Anything else is an error.
"""

import ast
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import nullcontext, suppress
from pathlib import Path
from unittest import mock

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]
AS_WRITTEN = {"getting-started.md", "adding-a-paper.md", "exploring.md"}
SMALL = {
    "dynamic_synapse.cpg": "duration=30s",
    "dynamic_synapse.puckworld": "duration=10s",
    "predictive_rule.t_maze": "epochs=2",
    "predictive_rule.two_inputs": "epochs=2",
    "spiking_q.train": "episodes=2 max_steps=10",
    "stochastic_release.classify": "samples=4 iterations=1",
    "stochastic_release.control": "samples=4 iterations=1 evaluations=2 max_steps=10",
    "stochastic_release.es": "samples=4 iterations=1 evaluations=2 max_steps=10",
    "synaptic_bundles.gradient": "epochs=2 episode=0.2s",
    "synaptic_bundles.train": "epochs=1 episode=0.2s",
}
CANNOT_RUN = {
    r"SLURMCluster": "needs a Slurm cluster",
    r"^rewardspikes data get|dataset=(mnist|cifar10)": "needs a download",
    r"^rewardspikes (run|sweep|figures|claims) .*--backend (cuda|warps)": "needs a GPU",
    r"^rewardspikes export .*--backend cuda": "needs the cuda extra: see `make test-cuda`",
    r"--env (Humanoid|HalfCheetah)|^python benchmarks/peer": "needs an extra beyond `dev`",
    r"neurogym": "needs NeuroGym, which is no dependency",
    r"^pip (install|wheel) (?!.*examples/)": "needs the package index: see `make test-packaging`",
    r"^rewardspikes lab |import lab\b": "needs the compiler extra: `tests/lab` runs it",
    r"^rewardspikes lessons .*--lecturer": "runs every lesson, as tests/lessons does",
    r"^jupyter lab": "serves until it is stopped",
    r"^(pytest|python) tests/": "is a part of these tests",
    r"^mkdir -p \.\./my_q": "copies a paper out of the clone, as tests/packaging does",
    r"^source \.venv/bin/activate$": "the tests are in that environment already",
}
PLACEHOLDERS = {"DIR": "a folder"}
LISTINGS = {"", "text", "toml", "csv", "json", "yaml", "pyi", "js"}
COMMAND = re.compile(r"([A-Z_]+=\S+ )*((rewardspikes|make|pip|python|pytest|jupyter) \S|\./main)")


def steps_of(text):
    """Pairs of a kind and its text. The kind is "python", "sh" or the path of a file."""
    for token in MarkdownIt("commonmark").enable("table").parse(text):
        for span in token.children or ():
            if span.type == "code_inline" and COMMAND.match(span.content):
                yield "sh", span.content
        if token.type not in ("fence", "code_block"):
            continue
        language, _, name = token.info.partition(" file=")
        if name:
            yield Path(name), token.content
        elif language in ("python", "py"):
            yield "python", token.content
        elif language == "sh" or (not language and COMMAND.match(token.content)):
            for line in token.content.replace("\\\n", " ").splitlines():
                yield from (("sh", part) for part in line.split(" && ") if words_of(part))
        elif not excuse(token.content):
            assert language in LISTINGS, f"no rule for a block of {language}"


def words_of(command):
    return [PLACEHOLDERS.get(word, word) for word in shlex.split(command, comments=True)]


def excuse(text):
    return next((why for pattern, why in CANNOT_RUN.items() if re.search(pattern, text)), None)


def follow(page):
    steps = list(dict.fromkeys(steps_of(page.read_text(encoding="utf-8"))))
    # A process looks for installed models only once, so those come first.
    steps.sort(key=lambda step: not step[1].startswith("pip "))
    namespace = {"__name__": "__main__"}
    for kind, text in steps:
        print(f"\n>>> {text}", file=sys.stderr, flush=True)
        if isinstance(kind, Path):
            kind.write_text(text, encoding="utf-8")
        elif excuse(text):
            ast.parse(text) if kind == "python" else check_only(words_of(text))
        elif kind == "python":
            exec(compile(text, page.name, "exec"), namespace)
        else:
            with mock.patch.dict(os.environ):
                do(words_of(text), page.name in AS_WRITTEN)


def do(words, as_written):
    for inherited in ("ARGS", "MAKEFLAGS"):  # from `make test ARGS=…`
        os.environ.pop(inherited, None)
    while re.match(r"[A-Z_]+=", words[0]):
        os.environ.update([words.pop(0).split("=", 1)])
    match words:
        case ["rewardspikes", *arguments]:
            rewardspikes(arguments, as_written)
        case ["cd", folder]:
            os.chdir(folder)
        case ["./main"] | ["make"] | ["make", "-C", *_]:  # an exported project
            output_of(*words)
        case ["make", *settings] if any(Path().glob("[Mm]akefile")) and "=" in settings[0]:
            output_of(*words, "--dry-run")
        case ["make", *arguments]:
            for line in output_of("make", "--dry-run", *arguments, cwd=ROOT).splitlines():
                if line.startswith(".venv/bin/rewardspikes "):
                    rewardspikes(words_of(line)[1:], as_written=False)
        case ["python", script, *_] if script.startswith("benchmarks/"):
            with mock.patch.object(sys, "path", [str(ROOT / "benchmarks"), *sys.path]):
                runpy.run_path(str(ROOT / script))
        case ["pip", "install", *_, package]:
            sys.path.append(str(install_example(package, Path.cwd())))
        case _:
            raise AssertionError(f"no rule for {shlex.join(words)}")


class Planned(BaseException):
    pass


def stop_when_planned(runner, requests, *_):
    runner.plan(requests)
    raise Planned


def rewardspikes(arguments, as_written):
    from rewardspikes.cli.main import cli
    from rewardspikes.execution.runner import Runner

    verb, limit = arguments[0], nullcontext()
    if arguments in (["run"], ["sweep"], ["export"], ["show"], ["lessons"], ["show", "MODEL"]):
        arguments = [verb, "--help"]  # the text only names the command
    if verb == "arena" and not as_written:
        limit = mock.patch.object(Runner, "get", stop_when_planned)
    simulating = ("run", "sweep", "compare", "search", "export", "figures", "claims")
    if verb in simulating and arguments[1:] != ["--help"]:
        arguments = arguments + ["--workers", "1"] * (verb != "export")
        if not as_written and verb in ("figures", "claims"):
            limit = mock.patch.object(Runner, "get", stop_when_planned)
        elif not as_written and "--dry-run" not in arguments:
            arguments += [f"--set={setting}" for setting in SMALL[arguments[1]].split()]
    with limit, suppress(Planned):
        assert not cli.main(arguments, "rewardspikes", standalone_mode=False)


def check_only(words):
    """Options must parse, and parameters, scripts and extras must exist."""
    if words[0] == "rewardspikes":
        from rewardspikes.cli.main import cli
        from rewardspikes.cli.options import read_changes
        from rewardspikes.definition.catalogue import find_experiment

        command, arguments = cli, words[1:]
        while hasattr(command, "commands"):
            command = command.commands[arguments.pop(0)]
        given = command.make_context(command.name, arguments).params
        if "settings" in given and "." in given.get("name", ""):
            model, experiment = find_experiment(given["name"])
            read_changes(model.experiment(experiment).parameters, given["settings"], None, None)
    if words[0] in ("python", "pytest"):
        assert (ROOT / words[1]).exists()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for extras in re.findall(r"\.\[(.*?)\]", " ".join(words)):
        assert set(extras.split(",")) <= project["optional-dependencies"].keys()


def install_example(package, folder):
    """Gives the folder to import it from. Neither the checkout nor its environment changes."""
    copy = shutil.copytree(ROOT / package, folder / "source")
    offline = ["--no-index", "--no-build-isolation"]
    output_of(sys.executable, "-m", "pip", "install", *offline, "--target", folder / "site", copy)
    return folder / "site"


def output_of(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


if __name__ == "__main__":
    # Brian2 would compile each object of a plain Network.run with Cython, for minutes.
    Path("brian_preferences").write_text("codegen.target = 'numpy'\n")
    sys.path.append(str(Path.cwd()))
    follow(Path(sys.argv[1]))
