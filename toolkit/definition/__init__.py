"""What a model, an experiment and its parameters are."""
