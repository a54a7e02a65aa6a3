"""Makes a generated program compare times as Brian2's runtime does.

The templates of Brian2 and Brian2CUDA take two clocks to tick together if their times are within
1e-14 s. From 64 s on, one rounding error is larger than that, and the schedule falls apart. The
runtime allows a ten-thousandth of the shorter time step.
"""

from collections.abc import Mapping
from pathlib import Path

from brian2 import Clock

_OF_A_STEP = f"{Clock.epsilon_dt!r}*dt[0]"
_IN_CLOCKS = {
    # An event clock has no time step.
    "virtual void tick() = 0;": "virtual void tick() = 0;\n"
    "\tvirtual double tolerance() { return INFINITY; }\n"
    "\tdouble least_tolerance = INFINITY;  // of all the network's clocks",
    "double *dt;": f"double *dt;\n\tdouble tolerance() {{ return {_OF_A_STEP}; }}",
    "epsilon*fabs(t_start)": "least_tolerance",
    "epsilon*fabs(t_end)": "least_tolerance",
}
_IN_NETWORK = {
    "if(s==t || fabs(s-t)<=Clock_epsilon)": (
        "const double tolerance = std::min(clock->tolerance(), minclock->tolerance());\n"
        "        if(s==t || s-t < (tolerance < INFINITY ? tolerance : Clock_epsilon))"
    ),
    # A slow clock's own tolerance can be many steps of a fast one, and it would miss a last tick.
    "// set interval for all clocks": (
        "for (BaseClock* one : clocks) for (BaseClock* other : clocks)\n"
        "        one->least_tolerance = std::min(one->least_tolerance, other->tolerance());"
    ),
}


def repair_clocks(network_source: Path) -> None:
    _replace(network_source, _IN_NETWORK)
    _replace(network_source.with_name("brianlib") / "clocks.h", _IN_CLOCKS)


def _replace(path: Path, replacements: Mapping[str, str]) -> None:
    text = path.read_text(encoding="utf-8")
    for old, new in replacements.items():
        if text.count(old) != 1:
            raise RuntimeError(f"Brian2's {path.name} has changed: it should hold {old!r} once.")
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")
