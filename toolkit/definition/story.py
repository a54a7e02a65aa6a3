"""What a paper's page of the report tells a newcomer first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Formula:
    """One line of the learning rule, in the paper's own symbols.

    Args:
        text: Two expressions around =, ← or ~. They may use d(x), Delta(x), dot(a, b), norm(x),
            sum(term, index) and max(term, index).
        number: The equation's number in the paper, if it has one.
        meaning: What the line says, in a sentence.
        runs_as: The lines that compute the formula, by the names that `show` lists, or the
            functions in the experiment's `rules`.
    """

    text: str
    number: str
    meaning: str
    runs_as: Sequence[str]


@dataclass(frozen=True)
class Story:
    """The opening of a paper's page in the report. It holds no verdict, since those are computed.

    Args:
        question: What the paper asks, in one plain sentence.
        mechanism: How the model answers, in one sentence.
        result: What the paper reports, in one sentence.
        figure: The figure that shows the headline claim. By default, the model's first figure.
        rule: The learning rule, line by line.
        claims_shown: For each figure, the ids of the claims that it bears on, with spaces between
            them.
    """

    question: str
    mechanism: str
    result: str
    figure: str = ""
    rule: Sequence[Formula] = ()
    claims_shown: Mapping[str, str] = field(default_factory=dict)
