"""One paper's page: every verdict, where the failed claims hold, and every figure."""

from collections.abc import Iterator

from rewardspikes.analyses.claims import tally
from rewardspikes.figures.report.contents import VERDICTS
from rewardspikes.manual.markdown import RawMarkdown, paragraph, plain, table
from rewardspikes.manual.reproduction.cost_section import cost_section
from rewardspikes.manual.reproduction.failure_section import failure_section
from rewardspikes.manual.reproduction.published import Published, estimate_of
from rewardspikes.manual.reproduction.tables import Row, grouped


def paper_page(paper: Published) -> Iterator[str]:
    name = paper.plan.model
    yield f"# What reproduces in `{name}`"
    yield paragraph(
        f"{plain(paper.model.citation)}. [The model's page](../../models/{name}.md) describes the "
        "readings, and [Readings, claims and verdicts](../../claims.md) defines the terms."
    )
    yield paragraph(f"**{plain(paper.plan.finding)}.**")
    if row := paper.main_picture:
        yield f"![{plain(row['title'])}]({row['picture']})"
    yield from _verdicts(paper)
    yield from failure_section(paper)
    yield from _measurements(paper)
    yield from _figures(paper)
    yield from _fittings(paper)
    yield from cost_section(paper)


def _verdicts(paper: Published) -> Iterator[str]:
    def counts(reading: str) -> str:
        found = tally((c.kind, paper.verdict(c.id, reading)) for c in paper.claims.values())
        return ", ".join(f"{found[verdict]} {verdict}" for verdict in VERDICTS if found[verdict])

    rows = [
        [f"`{name}` {claim.statement}", "headline, " * claim.headline + claim.kind]
        + [paper.marked_verdict(name, reading) for reading in paper.judged]
        for name, claim in paper.claims.items()
    ]
    if any(totals := list(map(counts, paper.judged))):
        rows.append([RawMarkdown("**The paper's own results**"), "", *totals])
    yield "## Verdicts"
    yield table(["Claim", "Kind", *(f"`{reading}`" for reading in paper.judged)], rows)


def _measurements(paper: Published) -> Iterator[str]:
    yield "## Criteria and estimates"
    yield paragraph(
        "Brackets hold 95% intervals over seeds. The number of seeds is that for each setting."
    )
    yield "<details><summary>The criteria, and what the paper reports</summary>"
    yield table(
        ["Claim", "Paper (quoted)", "Criterion"],
        ([f"`{name}`", claim.paper, claim.criterion] for name, claim in paper.claims.items()),
    )
    yield "</details>"
    for reading, judged in paper.judged.items():
        about, rows = (
            paper.model.readings[reading],
            [judged[c] for c in paper.claims if c in judged],
        )
        yield f"<details><summary>Our estimates under <code>{reading}</code></summary>"
        yield paragraph(plain(f"{about.summary} {about.warning}".strip()))
        yield table(["Claim", "Ours", "Verdict", "Scale", "Seeds"], map(_measurement, rows))
        firsts: dict[str, str] = {}
        for row in rows:  # one command for each set of options
            firsts.setdefault(row["command"].partition(" --")[2], row["command"])
        yield "\n".join(["```sh", "# Likewise for each other claim:", *firsts.values(), "```"])
        yield "</details>"


def _measurement(row: Row) -> list[str]:
    failed = f"{row['failed']} of {row['runs']} runs failed." * (row["failed"] != "0")
    note = row["note"] if "diverged" in row["note"] else f"{row['note']} {failed}".strip()
    ours = ". ".join(filter(None, [estimate_of(row), note]))
    return [
        f"`{row['claim']}`",
        ours,
        row["verdict"],
        row["scale"],
        row["seeds"] * (row["runs"] != "0"),
    ]


def _figures(paper: Published) -> Iterator[str]:
    """Each figure under all its readings, so that they can be compared."""
    by_name = grouped(paper.rows("figures"), "figure")
    yield "## Figures" * bool(by_name)
    for rows in (by_name[name] for name in paper.model.figures if name in by_name):
        yield f"### {plain(rows[0]['title'])}"
        for row in rows:
            numbers = f" ([numbers]({row['numbers']}))" * bool(row["numbers"])
            yield f"Under `{row['reading']}`, from `{row['command']}`{numbers}:"
            yield f"![{plain(row['title'])}, under {row['reading']}]({row['picture']})"


def _fittings(paper: Published) -> Iterator[str]:
    done = {row["part"]: row for row in paper.rows("fittings")}
    yield "## Where the fitted values come from" * bool(done)
    for fitting in paper.plan.fittings:
        if row := done.get(fitting.name):
            yield paragraph(f"{fitting.why} {plain(row['winner'])}".strip())
            files = f"[The picture]({fitting.name}.png) and [the table]({fitting.name}.csv)"
            yield f"{files} of {row['points']} points come from:"
            yield f"```text\nrewardspikes {row['arguments']}\n```"
