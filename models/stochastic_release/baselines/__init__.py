"""The parts of the baselines that need PyTorch, which is imported only when they run."""
