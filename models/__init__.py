"""One package for each paper: parameters, equations, network and experiments."""
