"""The parser of a reading's equations. `python test_mathematics.py N` fuzzes it N times."""

import ast
import math
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rewardspikes.definition.mathematics import parse_formulas

VALUES = {"x": 0.7, "tau_e": 1.9, "exp": math.exp, "abs": abs}
HARMLESS = (
    "Module Assign AugAssign Expr Name Load Store Constant Call BinOp UnaryOp BoolOp Compare Add "
    "Sub Mult Div FloorDiv Mod Pow USub UAdd Not And Or Lt LtE Gt GtE Eq NotEq"
).split()

expressions = st.recursive(
    st.sampled_from(["x", "tau_e", "2", "0.5", "1e-3"]),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner),
        st.builds("({})/(1 + abs({}))".format, inner, inner),
        st.builds("exp(-abs({}))".format, inner),
        st.builds("-({})".format, inner),
        st.builds("(({}) > ({}))".format, inner, inner),
    ),
    max_leaves=12,
)
FRAGMENTS = [
    *"x dx/dt = += == : ; ( ) [ ] { } . , + - * ** / % < ! ~ @ \\ # ' \" _ __class__ 1 1e999 0x1f "
    "1j 1_0 lambda if else for in is not and import exp eval volt (summed) := ... \uff45 µ".split(),
    *" \n\t\0\f\u2028",
]
scraps = st.lists(st.sampled_from(FRAGMENTS), max_size=12).map("".join)
spliced = st.builds("x = {}{} {}".format, expressions, scraps, scraps)


@given(expressions)
def test_mathematics_keeps_its_value_and_reads_back_the_same(text):
    (formula,) = parse_formulas(f"dv / dt={text} :1/second( clock-driven ) # any 'words'")
    left, right = formula.code.split(" = ")
    assert (left, formula.unit) == ("dv/dt", "1 / second (clock-driven)")
    assert eval(right, dict(VALUES)) == eval(text, dict(VALUES))
    assert formula.names == {name for name in ("x", "tau_e") if name in text.replace("exp", "")}
    assert parse_formulas(f"{formula.code} : {formula.unit}") == (formula,)


def check_is_refused_or_harmless(text):
    try:
        formulas = parse_formulas(text)
    except ValueError:
        return
    for formula in formulas:
        code = formula.code.replace("/dt =", " =", 1) if formula.is_differential else formula.code
        for part in (code, formula.unit.replace(" (", " #", 1)):
            for node in ast.walk(ast.parse(part)):
                assert type(node).__name__ in HARMLESS
                assert not getattr(node, "id", "").startswith("_")
                assert isinstance(getattr(node, "value", 0), int | float | ast.AST)


any_text = st.one_of(st.text(), scraps, spliced)
test_any_text_is_refused_or_harmless = given(any_text)(check_is_refused_or_harmless)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("x = __import__('os').getcwd()", "no meaning"),
        ("x = x.real", "not mathematics"),
        ("x = (lambda: 1)()", "is not"),
        ("x = 1 if x else 2", "not mathematics"),
        ("x = clip(x, low=0)", "not mathematics"),
        ("x = exp(*x)", "not mathematics"),
        ("x = 0 < x < 1", "not mathematics"),
        ("x = _secret", "not mathematics"),
        ("lambda = 0", "a word of Python"),
        ("x = 1j", "not mathematics"),
        ("x = x^2", r"as \*\*"),
        ("x = 9**9**9**9", "no finite number"),
        ("x = ((2*x)**50)**50", "powers"),
        ("x = 1/0", "no finite number"),
        ("x = 1 : exit(1)", "not a unit"),
        ("x = 1 : 1 (linked)", "not mathematics"),
        ("x = " + "-" * 100 + "x", "nested too deeply"),
        ("x = (1", "not a mathematical expression"),
        ("# nothing", "empty"),
    ],
)
def test_what_is_not_mathematics_is_refused_with_the_reason(text, reason):
    with pytest.raises(ValueError, match=reason):
        parse_formulas(text)


def test_lines_as_people_write_them():
    first, second, third = parse_formulas("a = 2 × (x −\n  1) +\n x ; b += a\n\nc : volt")
    assert (first.code, second.code, third.unit) == ("a = 2 * (x - 1) + x", "b += a", "volt")


if __name__ == "__main__":
    many = settings(max_examples=int(sys.argv[1]), deadline=None, database=None)
    many(given(any_text)(check_is_refused_or_harmless))()
