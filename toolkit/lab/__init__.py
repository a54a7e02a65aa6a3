"""The lab: static pages in which each model's generated C++ learns live, as WebAssembly."""
