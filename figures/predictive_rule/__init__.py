"""The figures, circuits, videos, lab page and story of the predictive rule."""
