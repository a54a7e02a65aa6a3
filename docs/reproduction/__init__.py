"""The tables and pictures of the long runs. They install as a package, for the report."""
