"""The figures, circuits, videos, lab page and story of stochastic release plasticity."""
