import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from kgflow.formulas.derivative import derivative, fix_exponents
from kgflow.formulas.formula import FUNCTIONS, FormulaError, evaluate
from kgflow.formulas.parsing import parse

expressions = st.recursive(
    st.sampled_from(["phi", "x", "2", "0.5", "1e-1", "pi"]),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner),
        st.builds("{} / (2 + cos({}))".format, inner, inner),
        st.builds("{}({})".format, st.sampled_from(["sin", "tanh", "atan", "-", ""]), inner),
        st.builds("({}){}{}".format, inner, st.sampled_from(["^", "**"]), st.sampled_from("23")),
    ),
    max_leaves=6,
)


def value(text, **names):
    return evaluate(parse(text, tuple(names)), names)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1 - 2 - 3", -4),
        ("8 / 4 / 2", 1),
        ("2 * lambda", 6),
        ("ln(e)", 1),
    ],
)
def test_operators_bind_as_in_mathematics(text, expected):
    assert value(text, **{"lambda": 3}) == expected


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("__import__('os')", "`__import__`"),
        ("phi.real", "`.real`"),
        ("open(phi)", "`open`"),
        ("phi[0]", "`[`"),
        ("phi if x else 1", "`if`"),
        ("phi % 2", "`%`"),
        ("phi < 1", "`<`"),
        ("t * phi", "`t`"),
        ("sine(phi)", "`sin`"),
        ("2 phi", "`*`"),
        ("0,5 * phi", "point"),
        ("(phi", "never closed"),
        ("phi +", "ends too early"),
        ("1 / 0", "undefined"),
    ],
)
def test_anything_else_is_refused_by_name(text, named):
    with pytest.raises(FormulaError) as caught:
        parse(text, ("phi", "x"))
    assert named in str(caught.value)


@given(expressions)
def test_value_and_derivative_agree_with_sympys_own_parser(text):
    theirs, at = sympy.sympify(text), {"phi": 0.7, "x": -0.4}
    tree = fix_exponents(parse(text, ("phi", "x")), {})
    assert evaluate(tree, at) == pytest.approx(float(theirs.subs(at)), rel=1e-9, abs=1e-12)
    assert evaluate(derivative(tree), at) == pytest.approx(float(theirs.diff("phi").subs(at)), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("text", [*(f"{name}(phi / 2)" for name in FUNCTIONS), "phi^n", "n^phi", "phi^phi", "phi^-0.5"])
def test_every_function_has_the_derivative_that_differences_give(text):
    slope = derivative(fix_exponents(parse(text, ("phi", "n")), {"n": 4}))
    expected = np.diff(value(text, phi=np.array([0.7 - 1e-6, 0.7 + 1e-6]), n=4))[0] / 2e-6
    assert evaluate(slope, {"phi": 0.7, "n": 4}) == pytest.approx(expected, rel=1e-7)


@settings(max_examples=300)
@given(st.text("phix()+-*/^.0e9 ,_'[²٣", max_size=12) | st.text(max_size=6))
def test_any_text_is_parsed_or_refused(text):
    try:
        assert np.shape(value(text, phi=0.5, x=1.0)) == ()
    except FormulaError as error:
        assert ";" in str(error)  # a cause and a remedy
