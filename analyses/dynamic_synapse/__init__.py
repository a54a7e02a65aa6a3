"""The runs, measures and claims behind the figures of the dynamic-synapse paper."""
