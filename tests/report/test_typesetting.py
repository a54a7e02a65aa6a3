"""What is typeset means what was written."""

import re
from fractions import Fraction
from xml.etree import ElementTree

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from rewardspikes.definition.catalogue import find_model, model_names
from rewardspikes.figures.report.equations import in_papers_symbols, typeset
from rewardspikes.figures.report.overviews import remembered_overview

SIGNS = {"−": "-", "⋅": "*", "×": "*"}


def read(node):
    """What a reader sees, in one line. A row adds no brackets, since it shows none."""
    parts = [read(child) for child in node]
    forms = {
        "mfrac": "(({})/({}))",
        "msup": "{}**({})",
        "msub": "{}_{}",
        "msubsup": "{}_{}**({})",
        "msqrt": "√({})",
        "mspace": "*",
    }
    if node.tag in forms:
        return forms[node.tag].format(*parts)
    return "".join(parts) or SIGNS.get(node.text, node.text).replace("\N{NO-BREAK SPACE}", " ")


def seen(source):
    (line,) = typeset(source)
    return line.math and read(ElementTree.fromstring(line.math)), line.remark


@pytest.mark.parametrize(
    ("source", "formula", "remark"),
    [
        (
            "dv/dt = -v/tau_m : volt (unless refractory)  # eq. 1",
            "((dv)/(dt))=-((v)/(τ_m))",
            "eq. 1; v in volt",
        ),
        ("I_post = w*y_pre : 1 (summed)", "I**(post)=∑w*y**(pre)", ""),
        ("I_in_post = a - b : amp/metre**2 (summed)", "I_in**(post)=∑(a-b)", "in amp/metre**2"),
        ("w_c : 1 (constant)  # the centre", "w_c", "the centre"),
        ("w -= a + b", "w←w-(a+b)", ""),
        ("w *= int(v >= 1e-3 and not (a or b))", "w←w*[v≥0.001 and not (a or b)]", ""),
        ("(a or b) and c", "(a or b) and c", ""),
        ("n = int(x/2) + a//b + c % 2", "n=int(((x)/(2)))+⌊((a)/(b))⌋+(c mod 2)", ""),
        ("y = sqrt(abs(peak_rate))", "y=√(|peak_rate|)", ""),
        ("reset: v = 0; s = 1", "reset: v=0; s=1", ""),
        ("theta ~ Bernoulli(rho), for each mask", "θ~Bernoulli(ρ)", "for each mask"),
        ("as above, but <b>mirrored</b>", None, ""),
        ("# only a comment", None, ""),
    ],
)
def test_each_kind_of_line(source, formula, remark):
    assert seen(source) == (formula, remark)


@pytest.mark.parametrize(
    ("source", "formula"),
    [
        ("Delta(rho) = sum(a - b, i)*N_post", "Δρ=∑i(a-b)*N_post"),
        ("Q(S) ← max(Q(a), a) + dot(eps, w)", "Q(S)←maxaQ(a)+(ε*w)"),
        ("d(theta_i) = norm(x)*delta(t)", "dθ_i=‖x‖*δ(t)"),
        ("no formula", "no formula"),
    ],
)
def test_a_papers_own_notation(source, formula):
    assert read(ElementTree.fromstring(in_papers_symbols(source))) == formula


EXPRESSIONS = st.recursive(
    st.sampled_from(["a", "b", "c", "rate", "2"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("(-{})".format, inner),
        st.builds("({}**2)".format, inner),
    ),
    max_leaves=8,
)


def value(text):
    numbers = {"a": Fraction(3), "b": Fraction(-7), "c": Fraction(11, 5), "rate": Fraction(13)}
    return eval(re.sub("2", "two", text), numbers | {"two": Fraction(2)})


@given(EXPRESSIONS)
def test_no_bracket_that_matters_is_dropped(source):
    try:
        expected = value(source)
    except ZeroDivisionError:
        assume(False)
    assert value(seen(source)[0]) == expected


def test_every_equation_of_the_models_is_typeset():
    overviews = map(remembered_overview, map(find_model, model_names()))
    texts = {block["text"] for overview in overviews for block in overview["equations"]}
    assert len(texts) > 50
    assert [line.source for text in texts for line in typeset(text) if line.math is None] == []
