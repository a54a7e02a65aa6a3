"""Brian2 models of reward-driven learning in spiking networks."""
