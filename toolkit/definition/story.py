"""What a paper's page of the report tells a newcomer first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Formula:
    """One line of the learning rule, in the paper's own symbols."""

    text: str
    """Two expressions around =, ← or ~. They may use d(x), Delta(x), dot(a, b), norm(x), and
    sum(term, index) and max(term, index)."""
    number: str
    """The paper's, if it has one."""
    meaning: str
    runs_as: Sequence[str]
    """The lines that compute it, by the names that `show` lists, or the functions in `rules`."""


@dataclass(frozen=True)
class Story:
    """The first three are one plain sentence each. No verdict belongs here: those are computed."""

    question: str
    mechanism: str
    result: str
    """What the paper reports."""
    figure: str = ""
    """The one that shows the headline claim. By default, the model's first."""
    rule: Sequence[Formula] = ()
    claims_shown: Mapping[str, str] = field(default_factory=dict)
    """For each figure, the ids of the claims that it bears on, with spaces between them."""
