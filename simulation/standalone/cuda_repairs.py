"""Mends the sources that Brian2CUDA 1.0b1 writes. The extra pins that version."""

import re
from pathlib import Path
from typing import Any

_ADD_INT32 = "inline __device__ int _brian_atomicAdd(int* address, int val)"
_ADD_INT64 = """inline __device__ int64_t _brian_atomicAdd(int64_t* address, int64_t val)
    {
        return atomicAdd((unsigned long long*)address, (unsigned long long)val);
    }
    """


def repair_network(project: Path) -> None:
    """It turns the rings of past events at a tick of any clock. `CudaDevice` does so instead."""
    path = project / "network.cu"
    turning = re.compile(r"^\s*brian::(current|previous)_idx.*\n", re.MULTILINE)
    path.write_text(turning.sub("", path.read_text(encoding="utf-8")), encoding="utf-8")


def repair_code_object(project: Path, code: Any) -> None:
    changes = {
        _ADD_INT32: _ADD_INT64 + _ADD_INT32,
        # In single precision, % and // would go wrong beyond 2**24 steps.
        "floor(1.0f*x/y)": "floor(1.0*x/y)",
    }
    if code.template_name == "synapses":
        changes |= _pathway_changes(code)
    path = project / "code_objects" / f"{code.name}.cu"
    text = path.read_text(encoding="utf-8")
    for old, new in changes.items():
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")


def _pathway_changes(code: Any) -> dict[str, str]:
    return {
        # A network need not have the default clock, nor its delays count that clock's steps.
        "if (defaultclock.timestep[0] >=": "if (0 <=",
        # The ring starts empty, so no step has to be skipped, by whichever clock.
        "if (timestep >= ": "if (0 <= ",
        # Or else the synapses of different cells would get the same random numbers.
        "_vectorisation_idx = j;": "_vectorisation_idx = _idx;",
        "int32_t _idx = synapse_bundle[j];": "int32_t _idx = _vectorisation_idx = synapse_bundle[j];",
    }
