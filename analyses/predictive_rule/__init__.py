"""The runs, measures and claims behind the figures of the predictive rule."""
