"""Stands in for nvcc: compiles for the CPU, against mock_cuda.h or mock_warp.h."""

import re
import subprocess
import sys
from pathlib import Path

NVIDIAS_HEADER = re.compile(r'#include\s*[<"](thrust/|curand|cuda_profiler|cuda\.h|cuda_run).*')
LAUNCH = re.compile(r"(\w+)\s*<<<(.*?)>>>(\s*\(.*?\));", re.DOTALL)
# Barriers are slow to model, and only these kernels depend on them.
NEEDS_BARRIERS = re.compile("_before_run_kernel_|Synaptic effects modify target")

if "--version" in sys.argv:
    print("A mock, release 13.0")
elif "--list-gpu-code" in sys.argv:
    print("sm_75 sm_86")
elif "-shared" in sys.argv:
    *_, source, _, library = sys.argv
    text = LAUNCH.sub(r"Launch(\2)*[&] { \1\3; };", Path(source).read_text(encoding="utf-8"))
    flags = "-w -std=c++17 -O1 -shared -fPIC -ffp-contract=off -fno-strict-aliasing"
    header = Path(__file__).with_name("mock_warp.h")
    command = ["c++", *flags.split(), "-U_FORTIFY_SOURCE", "-include", header, "-x", "c++", "-"]
    sys.exit(subprocess.run([*command, "-o", library], input=text.encode()).returncode)
elif "all.cu" in sys.argv:
    for path in [*Path().rglob("*.cu"), *Path().rglob("*.h")]:
        text = NVIDIAS_HEADER.sub("", path.read_text(encoding="utf-8"))
        launch = "LaunchWithBarriers" if NEEDS_BARRIERS.search(text) else "Launch"
        path.write_text(LAUNCH.sub(rf"{launch}(\2)*[&] {{ \1\3; }};", text), encoding="utf-8")
    header = Path(__file__).with_name("mock_cuda.h")
    flags = ["-w", "-std=c++17", "-ffp-contract=off", "-I.", "-include", header]
    sys.exit(subprocess.call(["c++", *flags, "-x", "c++", "all.cu", "-o", "main"]))
