"""The page of what reproduces: long runs become small tables, and those become the page."""
