"""One module for each paper that has a page in the lab. Each defines `DEMO`."""
