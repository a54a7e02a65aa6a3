"""The runs, measures and claims behind the figures of the synaptic-bundle paper."""
