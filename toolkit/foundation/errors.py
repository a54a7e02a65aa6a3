"""Errors whose message is all that a user needs: the cause and the remedy."""

import traceback
from collections.abc import Iterable
from difflib import get_close_matches

from rewardspikes.foundation.authorship import is_installed, is_our_module


class UserError(ValueError):
    """A mistake in what was asked, or in the set-up of the machine.

    Its one argument is a message that names the cause and the remedy. A command prints only that
    message. A notebook also shows the lines of the user's own code that led to it.
    """

    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of the whole traceback."""
        places, error = [], self
        while error:  # an exception in the user's own code may be the cause
            own = [
                (frame, line)
                for frame, line in traceback.walk_tb(error.__traceback__)
                if not is_our_module(frame.f_globals.get("__name__", ""))
                and not is_installed(frame.f_code.co_filename)
                and not frame.f_code.co_filename.startswith(("<frozen", "<string>"))
            ]
            places += traceback.StackSummary.extract(own).format()
            error = error.__cause__
        return [*(place.rstrip() for place in places), f"{type(self).__name__}: {self}"]


class UnsupportedError(UserError):
    """The network uses a Brian2 feature that the chosen back end lacks."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> UserError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    suggestion = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    choices = ", ".join(by_lower_case.values()) or "none"
    return UserError(f"Unknown {kind} {name!r}.{suggestion} Choose from: {choices}.")
