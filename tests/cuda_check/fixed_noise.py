"""Lets a C++ project and a CUDA project draw the same random numbers, if FIXED_NOISE is set.

Each number is then a hash of where it is drawn: the code object, how often that has run, the call
and the unit. So even a noisy model can be compared value by value.
"""

import itertools
import re
import zlib

_FUNCTIONS = """\
#include <cmath>
#include <cstdint>
#include <cstdlib>
{device}inline uint64_t _mixed(uint64_t x)
{{
    for (int round = 0; round < 3; round++) x = (x ^ (x >> 29))*0x9e3779b97f4a7c15ULL + 1;
    return x;
}}
{device}inline double _fixed_rand(uint64_t call, int run, int unit)
{{
    // Code for shared variables has the unit -1 in C++, and 0 in CUDA.
    return (_mixed(_mixed(_mixed(call) + run) + (unit < 0 ? 0 : unit)) >> 11)*0x1p-53;
}}
{device}inline double _fixed_randn(uint64_t call, int run, int unit)
{{
    const double radius = sqrt(-2*log(1 - _fixed_rand(call, run, unit)));
    return radius*cos(6.283185307179586*_fixed_rand(~call, run, unit));
}}
"""
_DRAW = re.compile(r"\b_(randn?)\(_vectorisation_idx[^)]*\)")
_COUNT_RUN = {
    ".cpp": "_run++;",
    ".cu": "{ static int run; run++; cudaMemcpyToSymbol(_run, &run, sizeof run); }",
}


def add_fixed_noise(project):
    (unit,) = project.glob("all.c*")
    device = "__device__ " if unit.suffix == ".cu" else ""
    unit.write_text(_FUNCTIONS.format(device=device) + unit.read_text("utf-8"), "utf-8")
    for source in (project / "code_objects").glob(f"*{unit.suffix}"):
        text = source.read_text("utf-8")
        if _DRAW.search(text) and "synapses_create" not in source.name:
            source.write_text(f"{device}int _run;\n{_with_fixed_draws(source, text)}", "utf-8")


def _with_fixed_draws(source, text):
    # A pathway's CUDA code holds its statements twice: for equal and for unequal delays.
    calls = len(_DRAW.findall(text)) // (2 if "heterogeneous delay mode" in text else 1)
    key = zlib.crc32(source.stem.partition("_codeobject")[0].encode()) << 16
    keys = itertools.cycle(range(key, key + calls))
    # Where some units are set, CUDA draws by their place among these, and C++ by their index.
    unit = "_idx" if "_group_idx[" in text and source.suffix == ".cu" else "_vectorisation_idx"
    text = _DRAW.sub(lambda x: f"(_run ? _fixed_{x[1]}({next(keys)}, _run, {unit}) : {x[0]})", text)
    counting = f'if (getenv("FIXED_NOISE")) {_COUNT_RUN[source.suffix]}'
    return re.sub(rf"void _run_{source.stem}\(\)\s*{{", rf"\g<0> {counting}", text)
