"""The picture of where claims hold, and its files."""

import json
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.lines import Line2D

from rewardspikes.analyses.claims import worded
from rewardspikes.exploration.claim_maps import SKIPPED, ClaimMap
from rewardspikes.figures.files import csv_bytes, picture_bytes
from rewardspikes.figures.style import GREY, PALETTE, canvas, house_style, thin_ticks
from rewardspikes.figures.sweeps import axis_label, positions, scale_of, settings_of
from rewardspikes.foundation.hashing import digest
from rewardspikes.foundation.outputs import write_outputs
from rewardspikes.store.netcdf import to_netcdf

_MARKS = {
    "reproduced": ("o", PALETTE[2]),
    "inconclusive": ("D", PALETTE[8]),
    "not reproduced": ("X", PALETTE[3]),
    "uninformative": ("s", "0.7"),
    "not run": ("_", GREY),
    SKIPPED: (".", GREY),
}
_MAX_COLUMNS, _MAX_IN_PLANES, _MAX_LISTED = 4, 4, 40


def save_claim_map(prepared: ClaimMap, data: xr.Dataset) -> list[Path]:
    study, names = prepared.study, prepared.design.names
    columns = [*names, "claim", *map(str, data.data_vars), "n_seeds", "n_failed"]
    table: Any = data.to_dataframe().reset_index()[columns]
    statements = " ".join(f"{claim.id}: {claim.statement}." for claim in prepared.claims)
    caption = (
        f"Each claim is judged by its own criterion at each point. {statements} Values that are "
        f"chosen from this map are fitted, and are no evidence for the claim.{settings_of(data)}"
    )
    stamp = f"Reading {data.reading}; scale {data.scale}; {len(prepared.seeds)} seeds"
    if failed := prepared.failed(prepared.all_requests):
        stamp += f"; {failed} of {len(set(prepared.all_requests))} runs failed"
    stamp += f". {study.warning_of(study.reading_name)}"
    kinds = {claim.id: claim.kind for claim in prepared.claims}
    shown = table.assign(wording=list(map(worded, table["verdict"], table["claim"].map(kinds))))
    with house_style():
        title = f"{data.model}: where the claims hold"
        contents = picture_bytes(thin_ticks(_draw(data, shown)), title, [caption, stamp])
    headings = {name: axis_label(data, name) for name in names}
    contents |= {"csv": csv_bytes(table.rename(columns=headings)), "nc": to_netcdf(data)}
    key = digest(contents["csv"], *(request.key for request in prepared.all_requests))[:8]
    stem = "-".join(["claims", *names[:4], key])
    return write_outputs(study.runner.store.folder / "sweeps" / data.model / stem, contents)


def _draw(data: xr.Dataset, table: Any) -> Any:
    """A curve for one parameter, and planes for two to four. With more, each point gets a row."""
    names, claims = json.loads(data.attrs["varied"]), data["claim"].values.tolist()
    names = [name for name in names if table[name].nunique() > 1] or names[:1]
    if len(names) > _MAX_IN_PLANES and len(table) <= _MAX_LISTED * len(claims):
        return _with_key(_draw_list(data, table, names, claims), table)
    names = names[:_MAX_IN_PLANES]
    planes = [(x, y) for place, x in enumerate(names) for y in names[place + 1 :]]
    cells = [(plane, claim) for plane in planes or [(names[0], None)] for claim in claims]
    columns = min(len(claims), _MAX_COLUMNS)
    figure, panels = canvas(
        columns, -(-len(cells) // columns), size=(3.0 + 1.5 / columns, 2.6), squeeze=False
    )
    for axes in panels.ravel()[len(cells) :]:
        axes.remove()
    for axes, ((x, y), claim) in zip(panels.ravel(), cells, strict=False):
        _draw_panel(axes, data, table[table["claim"] == claim], x, y)
        axes.set_title(claim)
    return _with_key(figure, table)


def _draw_list(data: xr.Dataset, table: Any, names: list[str], claims: list[str]) -> Any:
    """A point is named by the values in which it differs from most other points."""
    usual = {name: table[name].mode()[0] for name in names}
    labels = [
        ", ".join(f"{axis_label(data, n)} = {row[n]}" for n in names if row[n] != usual[n])
        for _, row in table[table["claim"] == claims[0]].iterrows()
    ]
    size = 2.6 + 4.4 / len(claims), 0.8 + 0.24 * len(labels)
    figure, panels = canvas(len(claims), 1, size=size, squeeze=False, sharey=True)
    for axes, claim in zip(panels.ravel(), claims, strict=True):
        rows = table[table["claim"] == claim].reset_index()
        axes.hlines(rows.index, rows["low"], rows["high"], color=GREY, linewidth=1, zorder=1)
        for verdict, (marker, colour) in _MARKS.items():
            own = rows[rows["verdict"] == verdict]
            axes.plot(own["estimate"], own.index, marker, color=colour, markersize=7)
        axes.set(title=claim, xlabel="Estimate (95%)", ylim=(len(labels) - 0.5, -0.5))
        axes.set_yticks(rows.index, [label or "the usual values" for label in labels])
    return figure


def _with_key(figure: Any, table: Any) -> Any:
    entries = [
        Line2D([], [], marker=marker, color=colour, linestyle="", label=",\nor ".join(wordings))
        for verdict, (marker, colour) in _MARKS.items()
        if (wordings := list(table["wording"][table["verdict"] == verdict].unique()))
    ]
    figure.legend(handles=entries, loc="outside right center")
    return figure


def _draw_panel(axes: Any, data: xr.Dataset, rows: Any, x: str, y: str | None) -> None:
    across, up = positions(rows[x]), positions(rows[y]) if y else rows["estimate"]
    axes.plot(across, up, linestyle="")  # fixes the order of names
    if not y:
        axes.vlines(across, rows["low"], rows["high"], color=GREY, linewidth=1, zorder=1)
    for verdict, (marker, colour) in _MARKS.items():
        own, output_format = rows["verdict"] == verdict, {"color": colour, "markersize": 7}
        axes.plot(across[own], up[own], marker, **output_format)
        if not y and (lacking := own & up.isna()).any():  # along the top, as it has no estimate
            top = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(across[lacking], [1] * lacking.sum(), marker, **output_format, **top)
    axes.set(xlabel=axis_label(data, x), ylabel=axis_label(data, y) if y else "Estimate (95%)")
    for name, set_scale in ((x, axes.set_xscale), (y, axes.set_yscale)):
        if name and scale_of(data, name) == "log":
            set_scale("log")
    axes.margins(0.12)
