"""Errors whose message is all that a user needs: the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(ValueError):
    """A mistake in what was asked, or in the set-up of the machine."""


class UnsupportedError(UserError):
    """The network uses a Brian2 feature that the chosen back end lacks."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> UserError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    suggestion = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    choices = ", ".join(by_lower_case.values()) or "none"
    return UserError(f"Unknown {kind} {name!r}.{suggestion} Choose from: {choices}.")
