"""The figures, circuits, videos, lab page and story of spiking Q-learning."""
