"""For each claim that fails: where it holds, or else where we looked."""

from collections.abc import Iterator, Sequence

from rewardspikes.manual.markdown import RawMarkdown, codes, paragraph, plain, table
from rewardspikes.manual.reproduction.published import HOLDS, Published, estimate_of
from rewardspikes.manual.reproduction.studies import FollowUpSweep
from rewardspikes.manual.reproduction.tables import Row, grouped


def failure_section(paper: Published) -> Iterator[str]:
    if not paper.failing:
        return
    sweeps = grouped(paper.rows("rescues"), "part")
    done = [rescue for rescue in paper.plan.rescues if rescue.name in sweeps]
    yield "## Where the failed claims hold"
    yield paragraph(
        f"These claims fail under {codes(dict.fromkeys(['working', paper.plan.best]), ' or ')}. "
        "A value at which one holds was picked from our runs, so it is no evidence for the paper."
    )
    yield table(
        ["Claim", "It holds", "Where we looked"],
        ([f"`{c}`", _holds(paper, c), _looked(paper, c, done)] for c in paper.failing),
    )
    for rescue in done:
        yield from _sweep(rescue, sweeps[rescue.name])


def _holds(paper: Published, claim: str) -> str:
    readings = [reading for reading in paper.judged if paper.verdict(claim, reading) == HOLDS]
    swept = [row for row in paper.rows("rescues") if row["claim"] == claim]
    places = [f"Under {codes(readings, ' and ')}."] * bool(readings)
    if points := sum(row["verdict"] == HOLDS for row in swept):
        places.append(f"At {points} of {len(swept)} swept points.")
    return " ".join(places) or "Nowhere that we looked."


def _looked(paper: Published, claim: str, sweeps: Sequence[FollowUpSweep]) -> str:
    readings = [reading for reading in paper.judged if paper.verdict(claim, reading) != "not run"]
    places = [f"Under {codes(readings)}."]
    places += [f"[In a sweep](#{one.name.lower()})." for one in sweeps if claim in one.claims]
    return RawMarkdown(" ".join([*places, paper.plan.unswept.get(claim, "")]).strip())


def _sweep(rescue: FollowUpSweep, rows: Sequence[Row]) -> Iterator[str]:
    def cell(row: Row) -> str:
        fitted = row["claim"] in rescue.claims and row["verdict"] == HOLDS
        verdict = "**holds (fitted)**" if fitted else row["verdict"]
        failed = f"; {row['failed']} runs failed" * (row["failed"] != "0")
        return RawMarkdown(": ".join(filter(None, [verdict, estimate_of(row)])) + failed)

    seeds = " or ".join(grouped(rows, "seeds"))
    fixed = "".join(f", with `{name}={value}`" for name, value in rescue.fixed.items())
    kept = f" The sweep also judges {codes(rescue.keeping)}, to show what a new value breaks."
    yield f"### {rescue.name.replace('sweep-', 'Sweep ')}"
    yield paragraph(
        f"{plain(rescue.why)} The sweep starts from `working` at the scale "
        f"`{rescue.scale}`{fixed}, and has {seeds} seeds." + kept * bool(rescue.keeping)
    )
    lines = ([point, *map(cell, own)] for point, own in grouped(rows, "point").items())
    yield table(["Values", *(f"`{claim}`" for claim in (*rescue.claims, *rescue.keeping))], lines)
