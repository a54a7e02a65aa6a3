"""Films an agent on its task. Each model has a module that says what to show of it."""
