"""Results in, numbers out: statistics, measures, and each paper's claims."""
