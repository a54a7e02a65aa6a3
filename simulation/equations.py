"""Reads Brian2's code strings."""

import ast


def statements(code: str) -> list[str]:
    """Each statement in one spelling, so that spaces, brackets and comments do not count."""
    lines = "\n".join(line.strip() for line in code.splitlines())
    return [ast.unparse(statement) for statement in ast.parse(lines).body]
