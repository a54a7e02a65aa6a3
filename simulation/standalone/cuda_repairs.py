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
_IN_ALL = {
    _ADD_INT32: _ADD_INT64 + _ADD_INT32,
    # In single precision, % and // would go wrong beyond 2**24.
    "floor(1.0f*x/y)": "floor(1.0*x/y)",
}
_IN_PATHWAYS = {
    # These skip a delay's first steps by the wrong clock, or by one that the network lacks.
    # No step needs skipping, since the ring of past events starts empty.
    "if (defaultclock.timestep[0] >=": "if (true || 0 >=",
    "if (timestep >=": "if (true || 0 >=",
    # The loops' counter would clash with a model's j.
    "j = tid; j < num_synapses; j+=": "_k = tid; _k < num_synapses; _k+=",
    "j = syn_in_bundle_idx; j < bundle_size; j+=": "_k = syn_in_bundle_idx; _k < bundle_size; _k+=",
    "propagating_synapses[j]": "propagating_synapses[_k]",
    # The synapses of different cells would get the same random numbers.
    "_vectorisation_idx = j;": "_vectorisation_idx = _idx;",
    "_idx = synapse_bundle[j]": "_idx = _vectorisation_idx = synapse_bundle[_k]",
}


def repair_network(project: Path) -> None:
    """It turns the rings of past events at a tick of any clock. `CudaDevice` does so instead."""
    path = project / "network.cu"
    turning = re.compile(r"^\s*brian::(current|previous)_idx.*\n", re.MULTILINE)
    path.write_text(turning.sub("", path.read_text(encoding="utf-8")), encoding="utf-8")


def repair_code_object(project: Path, code: Any) -> None:
    path = project / "code_objects" / f"{code.name}.cu"
    text = path.read_text(encoding="utf-8")
    for old, new in (_IN_ALL | (_IN_PATHWAYS if code.template_name == "synapses" else {})).items():
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")
