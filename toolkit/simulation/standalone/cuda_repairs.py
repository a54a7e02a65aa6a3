"""Mends the sources that Brian2CUDA 1.0b1 writes. The extra pins that version."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

# Each table maps a regular expression to its replacement.
_IN_ALL = {
    # CUDA refuses to launch no blocks, which is what an empty Synapses object would ask for.
    r"num_blocks = \(_N \+ num_threads - 1\) / num_threads;": r"\g<0> if (!_N) num_blocks = 1;",
    # cuRAND's numbers exclude 0 and include 1. Brian2's do the reverse.
    r"(#define _rand\(vectorisation_idx\) )(\(_ptr.*)": r"\1(1.0 - \2)",
    # As on cpp, clip() keeps its value's type.
    r"inline (__host__ __device__)\s+\w+ _brian_clip\([^)]*\)": (
        r"template <typename T> inline \1 T _brian_clip(T value, double a_min, double a_max)"
    ),
}
_IN_TEMPLATE = {
    # Shared variables are updated even where there are no units.
    "stateupdate": {r"if\(_vectorisation_idx >= _N\)": "if(_idx && _idx >= _N)"},
    # The generated loop finds its own units.
    "group_variable_set": {r"\n\s*_idx = _ptr.*\s+_vectorisation_idx = _idx;": ""},
    # A step's spikes keep the generator's order, as on cpp.
    "spikegenerator": {r"\[_spikespace_index\] =": "[_idx] ="},
    "synapses": {
        # These skip a delay's first steps by the wrong clock, or by one that the network lacks.
        # No step needs skipping, since the ring of past events starts empty.
        r"if \((defaultclock\.timestep\[0\]|timestep) >=": "if (true || 0 >=",
        # The loops' counter would clash with a model's j.
        r"j = (\w+); j < (num_synapses|bundle_size); j\+=": r"_k = \1; _k < \2; _k+=",
        r"propagating_synapses\[j\]": "propagating_synapses[_k]",
        # The synapses of different cells would get the same random numbers.
        r"_vectorisation_idx = j;": "_vectorisation_idx = _idx;",
        r"_idx = synapse_bundle\[j\]": "_idx = _vectorisation_idx = synapse_bundle[_k]",
        # With unequal delays, nothing keeps the threads of successive spikes apart.
        r"num_threads = \w+_bundle_size_max;": "num_threads = 1;",
    },
}
_PUSH_IN_ORDER = {
    r"num_blocks = num_parallel_blocks \* num_spiking_neurons;": (
        "num_blocks = 1;\nfor (int _k = 0; _k < num_spiking_neurons; _k++)"
    ),
    r"(dev\w+\[current_idx\w+\])\);": r"\1 + _k);",
}
_HOST_FUNCTIONS = """\
#include <algorithm>
#include <vector>

template <typename T> std::vector<T> _sorted_on_host(const T* values, int count)
{
    std::vector<T> copy(count);
    CUDA_SAFE_CALL(cudaMemcpy(copy.data(), values, count*sizeof(T), cudaMemcpyDeviceToHost));
    std::sort(copy.begin(), copy.end());
    return copy;
}

template <typename T> bool _has_repeats(const T* values, int count)
{
    const auto sorted = _sorted_on_host(values, count);
    return std::adjacent_find(sorted.begin(), sorted.end()) != sorted.end();
}

// A threshold's threads list their events in any order. The last element is the count.
inline void _sort_events(int32_t* events, int size)
{
    const int count = _sorted_on_host(events + size - 1, 1)[0];
    if (count < 2) return;
    const auto sorted = _sorted_on_host(events, count);
    CUDA_SAFE_CALL(cudaMemcpy(events, sorted.data(), count*sizeof(int), cudaMemcpyHostToDevice));
}
"""
_IN_PROJECT = {
    # It turns the rings of past events at a tick of any clock. `CudaDevice` does so instead.
    "network.cu": {r"(?m)^\s*brian::(current|previous)_idx.*\n": ""},
    # A buffer of random numbers for no units, or for no steps, would have a length of zero.
    "rand.cu": {
        r"(num_(?:per_cycle|steps_this_run)_\w+) = (.*);": r"\1 = std::max<int64_t>(\2, 1);"
    },
    "brianlib/cuda_utils.h": {r"#endif[^#]*\Z": _HOST_FUNCTIONS + r"\g<0>"},
}


def repair_project(project: Path) -> None:
    for name, repairs in _IN_PROJECT.items():
        _repair(project / name, repairs)


def repair_code_object(project: Path, code: Any, in_order: str | None) -> None:
    """`in_order` is the C++ condition under which the units must run one after another."""
    repairs = _IN_ALL | _IN_TEMPLATE.get(code.template_name, {})
    if in_order and code.template_name == "synapses_push_spikes":
        repairs |= _PUSH_IN_ORDER
    elif in_order and code.template_name != "synapses":
        repairs["first_run = false;"] = rf"if ({in_order}) num_blocks = num_threads = 1; \g<0>"
    _repair(project / "code_objects" / f"{code.name}.cu", repairs)


def _repair(path: Path, repairs: Mapping[str, str]) -> None:
    text = path.read_text(encoding="utf-8")
    for pattern, replacement in repairs.items():
        text = re.sub(pattern, replacement, text)
    path.write_text(text, encoding="utf-8")
