"""One figure for each experiment of the predictive rule."""
