"""The makefiles of generated projects. They name no path and no processor of this machine."""

from string import Template


class _Makefile(Template):
    delimiter = "%"


_TARGETS = """
run: main
\t./main

clean:
\trm -rf main curand

.PHONY: run clean
"""

CPP = _Makefile(
    """\
# For this processor alone, and faster: make ARCH=-march=native
ARCH =
# No -ffast-math and no fused multiply-add, which would make results depend on the processor.
# The last flag keeps GCC 12 from dropping calls whose loops it has rewritten.
CXXFLAGS = -w -O3 -std=c++17 -fno-math-errno -ffp-contract=off -fno-delete-null-pointer-checks

main: makefile $(wildcard *.cpp *.h code_objects/* brianlib/*)
\t$(CXX) $(CXXFLAGS) $(ARCH) -I. %compile all.cpp -o main %link
"""
    + _TARGETS
)

CUDA = _Makefile(
    """\
NVCC ?= nvcc
# For the GPU of the machine that builds. For another, such as: make ARCH=-arch=sm_80
ARCH = -arch=native
# No fast math and no fused multiply-add, as in the C++ project.
NVCCFLAGS = -w -O1 -std=c++17 -rdc=true --fmad=false --ftz=true

# A toolkit without cuRAND takes it from the package nvidia-curand, as this Python finds it.
PYTHON = python3
CURAND := $(shell "$(NVCC)" -x c++ -M -include curand.h /dev/null >/dev/null 2>&1 || \\
\t"$(PYTHON)" -c 'import pathlib, sys; print(next(header.parents[1] for folder in sys.path \\
\tfor header in pathlib.Path(folder).absolute().glob("nvidia/*/include/curand.h")))' \\
\t2>/dev/null || echo missing)
ifeq ($(CURAND),)
WITH_CURAND = -lcurand
else
# The package's other headers would shadow the toolkit's, so only cuRAND's own are linked in.
WITH_CURAND = -Icurand -Lcurand -lcurand -Xlinker '-rpath=$$ORIGIN/curand'
endif

main: makefile $(wildcard *.cu *.h code_objects/* brianlib/*)
\t@command -v "$(NVCC)" >/dev/null || \\
\t\t{ echo "nvcc is missing. Install the CUDA toolkit, or: make NVCC=PATH" >&2; exit 1; }
ifneq ($(CURAND),)
\t@test -e "$(CURAND)/include/curand.h" || { echo "cuRAND is missing. Name a Python that" \\
\t\t"has the package nvidia-curand: make PYTHON=PATH" >&2; exit 1; }
\tmkdir -p curand
\tln -sf "$(CURAND)"/include/curand*.h "$(CURAND)/lib/libcurand.so.10" curand
\tln -sf libcurand.so.10 curand/libcurand.so
endif
\t"$(NVCC)" $(NVCCFLAGS) $(ARCH) -I. %compile all.cu -o main $(WITH_CURAND) %link
"""
    + _TARGETS
)
