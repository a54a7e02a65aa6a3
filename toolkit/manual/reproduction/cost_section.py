"""What a paper's published runs took, and what the rest of its protocol would take."""

from collections.abc import Iterator

from rewardspikes.manual.markdown import codes, paragraph, table
from rewardspikes.manual.reproduction.published import Published
from rewardspikes.manual.reproduction.tables import grouped


def duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("min", 60)):
        if seconds >= 1.5 * length:
            return f"{float(f'{seconds / length:.2g}'):g} {unit}"
    return f"{seconds:.0f} s"


def cpu_seconds(paper: Published) -> float:
    return sum(float(row["seconds"]) for row in paper.rows("costs"))


def cost_section(paper: Published) -> Iterator[str]:
    spent, plan = paper.rows("costs"), paper.plan
    yield "## Repeating it"
    yield paragraph(
        f"`make reproduction ARGS={plan.model}` repeats all parts, and "
        f"`make reproduction ARGS={plan.model}.{plan.parts[0].name}` one of them. Another CPU or "
        "compiler may round differently, and so give another sample of the same distribution. The "
        "times include compiling, but not drawing or fitting. Parts that were made together count "
        "a shared run only in the first."
    )
    yield table(
        ["Part", "Runs", "Diverged", "CPU time", "Machine"],
        (
            [f"`{r['part']}`", r["runs"], r["failed"], duration(float(r["seconds"])), r["machine"]]
            for r in spent
        ),
    )
    done = grouped(spent, "part")
    if missing := [piece.name for piece in (*plan.parts, *plan.rescues) if piece.name not in done]:
        yield paragraph(f"These parts have not been run: {codes(missing)}.")
    if remaining := paper.rows("remaining"):
        yield paragraph(
            "All figures and claims at the `paper` scale would add the following. Each time is "
            "extrapolated from the experiment's formula for its cost, which we scaled to match its "
            "measured runs. The times of control tasks are rough, since episodes grow as a "
            "controller learns."
        )
        yield table(
            ["Reading", "Experiment", "Runs", "Extrapolated", "From a measured"],
            (
                [f"`{r['reading']}`", r["experiment"], r["runs"]]
                + [duration(float(r[key])) for key in ("seconds", "measured_seconds")]
                for r in remaining
            ),
        )
