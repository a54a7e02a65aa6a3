"""The published run of the arena. It installs as a package, for the report."""
