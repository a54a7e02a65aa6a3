"""docs/reproduction.md and the README's scoreboard, from the tables alone."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path

from rewardspikes.analyses.claims import Claim, claims_of, tally
from rewardspikes.experiments.definition.catalogue import DEFAULT_READING, find_model
from rewardspikes.figures.report.contents import VERDICTS, number

from ..markdown import DOCS, ROOT, Marked, codes, joined, paragraph, plain, table, with_part
from .plan import PLANS
from .studies import FIRST_SEED, Plan, Rescue
from .tables import FOLDER, Row, grouped, read_table

_INTRODUCTION = f"""\
<!-- `make reproduction` writes this page from its runs, and `make docs` from their tables. -->

# What reproduces

Each verdict concerns our [reading](claims.md) of a paper, and not the authors' own program. Only a
paper's own results are counted. "Fitted" marks a claim to which the reading was tuned.
Seeds count from {FIRST_SEED:,}; none of those took part in any fitting. Brackets hold 95% intervals
over seeds, and "seeds" is the number for each setting."""

_REPEATING = """\
## Repeating it

`make reproduction` makes every run that is not stored and rewrites this page.
`make reproduction ARGS=spiking_q` does so for one paper, and
`make reproduction ARGS=spiking_q.printed-paper` for one part. `stochastic_release` needs
`rewardspikes data get mnist` first. The tables behind the page are in [a folder](reproduction)
beside it, so `git diff` then compares your run with ours. Another CPU or compiler may round
otherwise, and so give another sample of the same distribution."""


def pages() -> dict[Path, str]:
    plans = [plan for plan in PLANS if _rows(plan, "claims")]
    sections = (block for plan in plans for block in _section(plan))
    opening = _INTRODUCTION, _scoreboard(plans, ""), _not_yet()
    whole = [*opening, *sections, *_costs(plans), _REPEATING]
    summary = [_scoreboard(plans, "docs/reproduction.md"), "\n".join(map(_main_picture, plans))]
    readme = ROOT / "README.md"
    return {
        DOCS / "reproduction.md": joined(whole),
        readme: with_part(readme, "scoreboard", summary),
    }


def _rows(plan: Plan, name: str) -> list[Row]:
    return read_table(FOLDER / plan.model / f"{name}.csv")


def latest_verdicts(rows: Sequence[Row]) -> dict[str, Row]:
    return {row["claim"]: row for row in rows}


def _claims_of(plan: Plan) -> dict[str, Claim]:
    return {claim.id: claim for claim in claims_of(find_model(plan.model))}


def _verdict(claim: Claim, reading: str, verdict: str) -> str:
    return Marked(f"**{verdict}**" + " (fitted)" * (reading in claim.fitted_in))


def _scoreboard(plans: Sequence[Plan], page: str) -> str:
    lines = []
    for plan in plans:
        claims = _claims_of(plan)
        headline = next((claim for claim in claims.values() if claim.headline), None)
        statement = f": {plain(headline.statement)}" if headline else ""
        name = Marked(f"[`{plan.model}`]({page}#{plan.model}){statement}")
        for reading, rows in grouped(_rows(plan, "claims"), "reading").items():
            verdicts = dict.fromkeys(claims, "not run")
            verdicts |= {claim: row["verdict"] for claim, row in latest_verdicts(rows).items()}
            counts = tally((claims[claim].kind, verdict) for claim, verdict in verdicts.items())
            main = _verdict(headline, reading, verdicts[headline.id]) if headline else ""
            listed = ", ".join(f"{counts[v]} {v}" for v in VERDICTS if counts[v])
            scales = ", ".join(grouped(rows, "scale"))
            lines.append([name, f"`{reading}`", scales, main, listed or "It reports none"])
            name = ""
    return table(["Paper and headline", "Reading", "Scale", "Headline", "Its own results"], lines)


def _not_yet() -> str:
    missing = []
    for plan in PLANS:
        done = grouped(_rows(plan, "costs"), "part")
        pieces = (*plan.parts, *plan.rescues)
        missing += [f"{plan.model}.{piece.name}" for piece in pieces if piece.name not in done]
    return paragraph(f"These parts have not been run: {codes(missing)}.") if missing else ""


def _main_picture(plan: Plan) -> str:
    rows = grouped(_rows(plan, "figures"), "figure")[plan.picture]
    row = min(rows, key=lambda row: row["reading"] != plan.best)
    source, words = f"docs/reproduction/{plan.model}/{row['picture']}", escape(row["title"])
    return f'[<img src="{source}" alt="{plan.model}, {words}" height="250">]({source})'


def _section(plan: Plan) -> Iterator[str]:
    model, figures = find_model(plan.model), grouped(_rows(plan, "figures"), "reading")
    yield f"## `{plan.model}`"
    yield paragraph(f"{plain(model.citation)}. See [the model's page](models/{plan.model}.md).")
    for reading, rows in grouped(_rows(plan, "claims"), "reading").items():
        about = model.readings[reading]
        yield f"### Under `{reading}`"
        yield paragraph(plain(f"{about.summary} {about.warning}".strip()))
        yield _claims(_claims_of(plan), rows, with_criteria=reading == DEFAULT_READING)
        firsts = (own[0]["command"] for own in grouped(rows, "scale").values())
        yield "\n".join(["```sh", "# Likewise for each other claim:", *firsts, "```"])
        if reading in figures:
            yield f"<details><summary>The figures under <code>{reading}</code></summary>"
            yield from (block for row in figures[reading] for block in _figure(plan, row))
            yield "</details>"
    yield from _fittings(plan)
    yield from _rescues(plan)


def _fittings(plan: Plan) -> Iterator[str]:
    done = {row["part"]: row for row in _rows(plan, "fittings")}
    if done:
        yield "### Where the fitted values come from"
    for fitting in plan.fittings:
        if row := done.get(fitting.name):
            path = f"reproduction/{plan.model}/{fitting.name}"
            yield paragraph(
                f"{fitting.why} {plain(row['winner'])} See [the picture]({path}.png) and [the "
                f"table]({path}.csv) of {row['points']} points, which come from:"
            )
            yield f"```text\nrewardspikes {row['arguments']}\n```"


def _estimate(row: Row) -> str:
    value, low, high = (row[key] and number(float(row[key])) for key in ("estimate", "low", "high"))
    return f"{value} ({low} to {high})" if row["low"] != row["high"] else value


def _claims(claims: Mapping[str, Claim], rows: Sequence[Row], with_criteria: bool) -> str:
    def cells(row: Row) -> list[str]:
        failed = f"{row['failed']} of {row['runs']} runs failed." * (row["failed"] != "0")
        note = row["note"] if "diverged" in row["note"] else f"{row['note']} {failed}".strip()
        return [
            f"`{row['claim']}` {row['statement']}",
            "headline, " * claims[row["claim"]].headline + claims[row["claim"]].kind,
            row["paper"],
            *[row["criterion"]] * with_criteria,
            ". ".join(filter(None, [_estimate(row), note])),
            _verdict(claims[row["claim"]], row["reading"], row["verdict"]),
            row["scale"],
            row["seeds"] if row["runs"] != "0" else "",
        ]

    criterion = ["Criterion"] * with_criteria
    header = ["Claim", "Kind", "Paper (quoted)", *criterion, "Ours", "Verdict", "Scale", "Seeds"]
    return table(
        header, map(cells, sorted(rows, key=lambda row: not claims[row["claim"]].headline))
    )


def _figure(plan: Plan, row: Row) -> Iterator[str]:
    folder = f"reproduction/{plan.model}"
    yield f"![{plain(row['title'])}]({folder}/{row['picture']})"
    yield f"`{row['command']}`" + f" ([numbers]({folder}/{row['numbers']}))" * bool(row["numbers"])


def _rescues(plan: Plan) -> Iterator[str]:
    sweeps = grouped(_rows(plan, "rescues"), "part")
    if sweeps or plan.unswept:
        yield "### Can other values rescue the claims that fail?"
    if sweeps:
        yield paragraph(
            "Each sweep starts from `working` and keeps the claims' criteria. A rescue is fitted: "
            "it was picked from these runs, so is no evidence for the paper. The claims marked "
            "(kept?) show what a rescue breaks."
        )
    for rescue in plan.rescues:
        if rows := sweeps.get(rescue.name):
            yield from _sweep(rescue, rows)
    for claim, why in plan.unswept.items():
        yield paragraph(f"`{claim}` is not swept. {why}")


def _sweep(rescue: Rescue, rows: Sequence[Row]) -> Iterator[str]:
    def cell(row: Row) -> str:
        fitted = row["claim"] in rescue.claims and row["verdict"] == "reproduced"
        verdict = "**rescued (fitted)**" if fitted else row["verdict"]
        failed = f"; {row['failed']} runs failed" * (row["failed"] != "0")
        return Marked(": ".join(filter(None, [verdict, _estimate(row)])) + failed)

    rescued = {row["claim"] for row in rows if row["verdict"] == "reproduced"}
    lost = [claim for claim in rescue.claims if claim not in rescued]
    seeds = " or ".join(grouped(rows, "seeds"))
    fixed = "".join(f", with `{name}={value}`" for name, value in rescue.fixed.items())
    yield paragraph(
        f"{rescue.why} The scale is `{rescue.scale}`{fixed}; seeds: {seeds}. "
        + f"No value tried rescues {codes(lost)}." * bool(lost)
    )
    header = [f"`{claim}`" for claim in rescue.claims] + [f"`{c}` (kept?)" for c in rescue.keeping]
    lines = ([point, *map(cell, own)] for point, own in grouped(rows, "point").items())
    yield table(["Values", *header], lines)


def _duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("min", 60)):
        if seconds >= 1.5 * length:
            return f"{float(f'{seconds / length:.2g}'):g} {unit}"
    return f"{seconds:.0f} s"


def _machines(spent: Sequence[Row]) -> str:
    (usual, _), *others = sorted(grouped(spent, "machine").items(), key=lambda own: -len(own[1]))
    exceptions = (
        f"; for {codes([row['part'] for row in rows])} it was {machine}" for machine, rows in others
    )
    return f"The machine was {usual}{''.join(exceptions)}."


def _costs(plans: Sequence[Plan]) -> Iterator[str]:
    spent, remaining = (
        [row | {"model": f"`{plan.model}`"} for plan in plans for row in _rows(plan, name)]
        for name in ("costs", "remaining")
    )
    yield "## CPU time"
    yield paragraph(
        f"The {sum(int(row['runs']) for row in spent):,} runs behind this page took "
        f"**{_duration(sum(float(row['seconds']) for row in spent))}** of CPU time. That includes "
        "compiling, but not drawing or fitting. A run that several parts use is counted in the "
        "first. " + _machines(spent)
    )
    yield table(
        ["Paper", "Part", "Runs", "Diverged", "CPU time"],
        (
            [r["model"], f"`{r['part']}`", r["runs"], r["failed"], _duration(float(r["seconds"]))]
            for r in spent
        ),
    )
    if remaining:
        yield paragraph(
            "All other figures and claims at the `paper` scale would add the following. Each is "
            "the experiment's formula for its cost, scaled to match its measured runs. Those of "
            "control tasks are rough, since episodes grow as a controller learns."
        )
        yield table(
            ["Paper", "Reading", "Experiment", "Runs", "Extrapolated", "From a measured"],
            (
                [r["model"], f"`{r['reading']}`", r["experiment"], r["runs"]]
                + [_duration(float(r[key])) for key in ("seconds", "measured_seconds")]
                for r in remaining
            ),
        )
