"""Expressions as MathML, with their terms in the order in which they were written.

SymPy's printers, which Brian2 offers, sort and merge the terms, so that an equation no longer
reads like the paper's.
"""

import ast
import unicodedata
from enum import IntEnum

from markupsafe import Markup, escape


class _Binds(IntEnum):
    OR = 1
    AND = 2
    NOT = 3
    COMPARISON = 4
    SUM = 5
    PRODUCT = 6
    FRACTION = 7
    POWER = 8
    ATOM = 9


_LETTERS = """alpha beta gamma delta epsilon zeta eta theta kappa mu nu xi pi rho sigma tau phi chi
psi omega"""
_GREEK = {name: unicodedata.lookup(f"greek small letter {name}") for name in _LETTERS.split()}
_GREEK |= {name.title(): letter.upper() for name, letter in _GREEK.items()}
_GREEK |= {"eps": "ε", "lambda": "λ", "inf": "∞"}
_COMPARISONS = {ast.Eq: "=", ast.NotEq: "≠", ast.Lt: "<", ast.LtE: "≤", ast.Gt: ">", ast.GtE: "≥"}
_FENCES = {"int": "[]", "abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉", "norm": "‖‖"}


def math(*parts: Markup) -> Markup:
    return Markup('<math displaystyle="true">{}</math>').format(_tag("mrow", *parts))


def operator(sign: str) -> Markup:
    return _tag("mo", sign)


def words(text: str) -> Markup:
    return _tag("mtext", text.replace(" ", "\N{NO-BREAK SPACE}")) if text else Markup()


def symbol(name: str) -> Markup:
    """`tau_m` is τ with a subscript, `v_post` has a superscript, and `peak_rate` stays a word."""
    stem, _, side = name.rpartition("_")
    is_sided = stem not in ("", "N") and side in ("pre", "post")  # N_post is a count
    stem, above = (stem, words(side)) if is_sided else (name, "")
    head, _, index = stem.partition("_") if _is_letter(stem) else (stem, "", "")
    base, below = (_tag("mi", _GREEK.get(part, part)) for part in (head, index))
    if index:
        return _tag("msubsup" if above else "msub", base, below, above)
    return _tag("msup", base, above) if above else base


def derivative(name: str) -> Markup:
    d = Markup('<mi mathvariant="normal">d</mi>')
    gap = _THIN * (not _is_letter(name))
    return _tag("mfrac", _tag("mrow", d, gap, symbol(name)), _tag("mrow", d, symbol("t")))


def summation(term: ast.expr) -> Markup:
    return Markup('<mo largeop="false">∑</mo>') + _within(term, _Binds.PRODUCT)


def expression(node: ast.expr) -> Markup:
    """Raises ValueError for Python that is no expression of Brian2's."""
    return _set(node)[0]


_THIN = Markup('<mspace width="0.17em"></mspace>')


def _tag(name: str, *children: str) -> Markup:
    return Markup(f"<{name}>{''.join(map(escape, children))}</{name}>")


def _is_letter(name: str) -> bool:
    head = name.partition("_")[0]
    return (len(head) == 1 or head in _GREEK) and not name.endswith("_")


def _fenced(inner: Markup, fences: str = "()") -> Markup:
    # Without a font for mathematics, a browser stretches fences badly, so only tall ones may.
    opening = f'<mo stretchy="{str("<mfrac>" in inner).lower()}" lspace="0" rspace="0">'
    left, right = (Markup(f"{opening}{sign}</mo>") for sign in fences)
    return _tag("mrow", left, inner, right)


def _within(node: ast.expr, at_least: _Binds) -> Markup:
    inner, binds = _set(node)
    return inner if binds >= at_least else _fenced(inner)


def _set(node: ast.expr) -> tuple[Markup, _Binds]:
    """One element, and how tightly it holds together."""
    match node:
        case ast.Name(name):
            return symbol(name), _Binds.ATOM
        case ast.Constant(bool() as truth):
            return _tag("mi", str(truth).lower()), _Binds.ATOM
        case ast.Constant(int() | float() as number):
            return _number(number)
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            prefix = operator("−" if isinstance(sign, ast.USub) else "+")
            return _tag("mrow", prefix, _within(operand, _Binds.PRODUCT)), _Binds.SUM
        case ast.UnaryOp(ast.Not(), operand):
            return _tag("mrow", words("not "), _within(operand, _Binds.ATOM)), _Binds.NOT
        case ast.BinOp():
            return _arithmetic(node)
        case ast.BoolOp(kind, values):
            binds = _Binds.AND if isinstance(kind, ast.And) else _Binds.OR
            parts = (_within(value, _Binds.NOT) for value in values)
            return _tag("mrow", words(f" {binds.name.lower()} ").join(parts)), binds
        case ast.Compare(left, [kind], [right]) if type(kind) in _COMPARISONS:
            sides = (_within(side, _Binds.SUM) for side in (left, right))
            return _tag("mrow", operator(_COMPARISONS[type(kind)]).join(sides)), _Binds.COMPARISON
        case ast.Call(ast.Name(name), arguments, []):
            return _call(name, arguments), _Binds.ATOM
    raise ValueError(f"cannot typeset {ast.unparse(node)}")


def _number(number: float) -> tuple[Markup, _Binds]:
    digits, _, exponent = repr(number).partition("e")
    if not exponent:
        return _tag("mn", digits), _Binds.ATOM
    power = _tag("msup", _tag("mn", "10"), _tag("mn", str(int(exponent)).replace("-", "−")))
    if digits == "1":
        return power, _Binds.POWER
    return _tag("mrow", _tag("mn", digits), operator("×"), power), _Binds.PRODUCT


def _arithmetic(node: ast.BinOp) -> tuple[Markup, _Binds]:
    left, right = node.left, node.right
    match node.op:
        case ast.Add():
            # a + (b - c) needs no brackets, which keeps `x += b - c` plain.
            second = _within(right, _Binds.PRODUCT if _leads_with_sign(right) else _Binds.SUM)
            return _tag("mrow", _within(left, _Binds.SUM), operator("+"), second), _Binds.SUM
        case ast.Sub():
            parts = _within(left, _Binds.SUM), operator("−"), _within(right, _Binds.PRODUCT)
            return _tag("mrow", *parts), _Binds.SUM
        case ast.Mult() | ast.MatMult() | ast.Div() if isinstance(left, ast.UnaryOp) and isinstance(
            left.op, ast.USub
        ):
            return _set(ast.UnaryOp(ast.USub(), ast.BinOp(left.operand, node.op, right)))
        case ast.Mult() | ast.MatMult():
            plain = _ends_plainly(left, "right") and _ends_plainly(right, "left")
            sign = _THIN if plain else operator("⋅")
            factors = (_within(factor, _Binds.PRODUCT) for factor in (left, right))
            return _tag("mrow", sign.join(factors)), _Binds.PRODUCT
        case ast.Div():
            return _tag("mfrac", expression(left), expression(right)), _Binds.FRACTION
        case ast.FloorDiv():
            return _call("floor", [ast.BinOp(left, ast.Div(), right)]), _Binds.ATOM
        case ast.Mod():
            sides = (_within(side, _Binds.POWER) for side in (left, right))
            return _fenced(words(" mod ").join(sides)), _Binds.ATOM
        case ast.Pow():
            return _tag("msup", _within(left, _Binds.ATOM), expression(right)), _Binds.POWER
    raise ValueError(f"cannot typeset {ast.unparse(node)}")


def _leads_with_sign(node: ast.expr) -> bool:
    return (
        _leads_with_sign(node.left)
        if isinstance(node, ast.BinOp)
        else isinstance(node, ast.UnaryOp)
    )


def _ends_plainly(node: ast.expr, end: str) -> bool:
    """Whether a factor can do without a dot at that end: a word or a second number cannot."""
    match node:
        case ast.Name(name):
            return _is_letter(name)
        case ast.Constant():
            return end == "right"
        case ast.BinOp(op=ast.Mult()):
            return _ends_plainly(getattr(node, end), end)
        case ast.BinOp(base, ast.Pow()):
            return _ends_plainly(base, end)
        case ast.BinOp(op=ast.Div()):
            return end == "right"  # 2 beside a fraction would read as a mixed number
    return True


def _call(name: str, arguments: list[ast.expr]) -> Markup:
    match name, arguments:  # a paper's own notation, which Brian2 does not have
        case "d" | "Delta", [variable]:
            prefix = Markup('<mi mathvariant="normal">{}</mi>').format(_GREEK.get(name, name))
            return _tag("mrow", prefix, _within(variable, _Binds.ATOM))
        case "sum" | "max", [term, ast.Name(index)]:
            sign = _tag("munder", operator("∑" if name == "sum" else name), symbol(index))
            return _tag("mrow", sign, _within(term, _Binds.PRODUCT))
        case "dot", [_, _]:
            return _fenced(operator("⋅").join(_within(one, _Binds.ATOM) for one in arguments))
    inner = operator(",").join(map(expression, arguments))
    if name == "sqrt":
        return _tag("msqrt", inner)
    is_condition = len(arguments) == 1 and not isinstance(arguments[0], ast.BinOp | ast.Call)
    if name in _FENCES and (name != "int" or is_condition):
        return _fenced(inner, _FENCES[name])
    return _tag("mrow", _tag("mi", _GREEK.get(name, name)), _fenced(inner))
