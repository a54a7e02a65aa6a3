"""docs/reproduction.md, each paper's own page and the README's findings, from the tables alone."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from rewardspikes.manual.markdown import DOCS, ROOT, RawMarkdown, joined, plain, table, with_part
from rewardspikes.manual.reproduction.cost_section import cpu_seconds, duration
from rewardspikes.manual.reproduction.paper_page import paper_page
from rewardspikes.manual.reproduction.plan import PLANS
from rewardspikes.manual.reproduction.published import Published
from rewardspikes.manual.reproduction.studies import FIRST_SEED
from rewardspikes.manual.reproduction.tables import FOLDER

_GENERATED = "<!-- `make docs` writes this page from the tables of `make reproduction`. -->"
_INTRODUCTION = f"""\
Each row gives a paper's main claim and our [verdicts](claims.md) on it. The first is for the model
as the paper prints it, and the second for the best reading that we found. "Fitted" means that we
tuned the reading with this claim in view, so a pass is no evidence for the paper. All seeds count
from {FIRST_SEED:,}, and took no part in any fitting. Each paper's own page has all its claims and
figures."""
_REPEATING = """\
`make reproduction` repeats the runs, and `make reproduction ARGS=spiking_q` those of one paper.
`git diff` then compares your tables with ours."""


def pages() -> dict[Path, str]:
    papers = [Published(plan, FOLDER / plan.model) for plan in PLANS]
    papers = [paper for paper in papers if paper.judged]
    spent = f"The runs took {duration(sum(map(cpu_seconds, papers)))} of CPU time."
    summary = _INTRODUCTION, _summary(papers), f"{spent}\n{_REPEATING}"
    readme = ROOT / "README.md"
    return {
        DOCS / "reproduction.md": joined([_GENERATED, "# What reproduces", *summary]),
        readme: with_part(readme, "findings", [_findings(papers)]),
        **{
            paper.folder / "README.md": joined([_GENERATED, *paper_page(paper)]) for paper in papers
        },
    }


def _address(paper: Published, file: str = "README.md") -> str:
    return f"reproduction/{paper.plan.model}/{file}"


def _best(paper: Published) -> str:
    return paper.marked_verdict(paper.headline.id, paper.plan.best)


def _summary(papers: Sequence[Published]) -> str:
    def cells(paper: Published) -> list[str]:
        name = f"[`{paper.plan.model}`]({_address(paper)}): {plain(paper.headline.statement)}"
        printed = paper.marked_verdict(paper.headline.id, "printed")
        best = f"**{_best(paper)}** under `{paper.plan.best}`"
        return [RawMarkdown(cell) for cell in (name, printed, best, _thumbnail(paper))]

    return table(["Paper and main claim", "As printed", "At best", "Figure"], map(cells, papers))


def _thumbnail(paper: Published) -> str:
    if not (row := paper.main_picture):
        return ""
    source = _address(paper, row["picture"])
    return f'[<img src="{source}" alt="{escape(row["title"])}" width="170">]({source})'


def _findings(papers: Sequence[Published]) -> str:
    def cells(paper: Published) -> list[str]:
        name = f"[`{paper.plan.model}`](docs/models/{paper.plan.model}.md)"
        return [
            RawMarkdown(name),
            paper.plan.finding,
            RawMarkdown(f"[{_best(paper)}](docs/{_address(paper)})"),
        ]

    return table(["Model", "What we find", "The paper's main claim"], map(cells, papers))
