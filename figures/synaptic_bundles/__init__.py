"""The figures, circuits, videos, lab page and story of synaptic bundles."""
