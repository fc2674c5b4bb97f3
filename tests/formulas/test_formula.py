import math

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from kgflow.formulas.derivative import derivative, fix_exponents
from kgflow.formulas.evaluation import evaluate
from kgflow.formulas.parser import parse
from kgflow.formulas.tokens import REWRITES
from kgflow.formulas.tree import FUNCTIONS, FormulaError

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
        ("sni(phi)", "did you mean `sin`"),
        ("sin^-1(phi)", "needs brackets"),
        ("log(phi, 2)", "one argument"),
        ("max(phi)", "two arguments"),
        ("max(0,5, phi)", "point"),
        ("1/2 phi² (1 - Cos[x])", "as in 1/2*phi²*(1-Cos[x])"),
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


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(phi / 2 + {int(name == 'arccosh')})" for name in [*FUNCTIONS, *REWRITES]),
        *("phi^n", "n^phi", "phi^phi", "phi^-0.5", "min(phi^2, phi)", "max(phi^2, 1 - phi, 0)", "atan2(phi, 1 - phi)"),
    ],
)
def test_every_function_has_the_derivative_that_differences_give(text):
    slope = derivative(fix_exponents(parse(text, ("phi", "n")), {"n": 4}))
    expected = np.diff(value(text, phi=np.array([0.7 - 1e-6, 0.7 + 1e-6]), n=4))[0] / 2e-6
    assert evaluate(slope, {"phi": 0.7, "n": 4}) == pytest.approx(expected, rel=1e-7)


@settings(max_examples=300)
@given(st.text("phix()+-*/^.0e9 ,_'[]|√½⁻²٣", max_size=12) | st.text(max_size=6))
def test_any_text_is_parsed_or_refused(text):
    try:
        assert np.shape(value(text, phi=0.5, x=1.0)) == ()
    except FormulaError as error:
        assert ";" in str(error)  # a cause and a remedy


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("λ/4*(φ²-1)²", 0.75 * 0.51**2),
        ("½·φ⁴ − φ⁻¹", 0.7**4 / 2 - 1 / 0.7),
        ("1 - Cos[phi] + ArcTan[2*^-1 * Pi]", 1 - math.cos(0.7) + math.atan(0.2 * math.pi)),
        (r"\[Lambda] * \[Phi]^2", 3 * 0.49),
        ("phi.^2 .* 2./phi", 1.4),
        ("np.cos(phi) * math.pi + 1.5d0", math.cos(0.7) * math.pi + 1.5),
        ("sech²(phi) + tanh^2(phi)", 1),
        ("-φ² + 2^φ²", -0.49 + 2**0.49),
        ("[1 + |phi - 1|] * √2", 1.3 * math.sqrt(2)),
        ("atanh(phi) + acosh(2) + erf(phi)", math.atanh(0.7) + math.acosh(2) + math.erf(0.7)),
        ("min(phi, 2, 1) + max(phi, 2) + pow(2, 3) + log10(100)", 12.7),
        ("step(phi) + 2 * step(-phi) + 4 * heaviside(0)", 3),
    ],
)
def test_a_formula_may_be_written_as_printed_or_as_in_another_language(text, expected):
    assert value(text, phi=0.7, **{"lambda": 3}) == pytest.approx(expected, rel=1e-14)


def test_a_parameter_may_be_named_like_a_function_or_a_constant():
    assert value("step * step(x) + max^2 + E", x=1.0, step=5.0, max=3.0, E=100.0) == 114


@pytest.mark.parametrize("name", ["sinc", "erfi", "sn", "asech", "acoth", "log1p", "expm1"])
def test_an_unknown_function_is_not_taken_for_its_neighbour(name):
    with pytest.raises(FormulaError, match="write it with: sin, cos"):
        parse(f"{name}(x)", ("x",))


@pytest.mark.parametrize(
    ("text", "x", "limit"),
    [
        ("sin(x) / x", 0, 1),
        ("sin(1000 * x) / x", 0, 1000),
        ("(1 - cos(x)) / x^2", 0, 1 / 2),
        ("(x - sin(x)) / x^3", 0, 1 / 6),
        ("(x - 5)^n * x / sinh(x)", 0, 25),
        ("x^n * log(x)", 0, 0),
        ("1 + sqrt(x) * log(x)", 0, 1),
        ("x * log(x^2)", 1e-200, 0),
        ("log(x) / (x - 1)", 1, 1),
        ("sin(10 * x - 3) / (x - 0.3)", 0.3, 10),
        ("sin(pi * x) / (x - 1)", 1, -math.pi),
        ("exp(x) / (1 + exp(x))", 800, 1),
    ],
)
def test_a_formula_takes_its_limit_where_floating_point_fails(text, x, limit):
    assert value(text, x=np.array([x, 2.0]), n=2)[0] == pytest.approx(limit, rel=1e-13, abs=1e-100)


@pytest.mark.parametrize(
    ("text", "x"),
    [
        *((text, 0) for text in ("1 / x", "1 / x^2", "log(x)", "1 + 1e-9 * log(abs(x))", "x / abs(x)", "sin(1 / x)")),
        ("sin(x) / x^2", 0),
        ("1 / (x - 2)", 2),
        ("sqrt(x)", -1e-17),
        ("1 / (1 - cos(x))", 2 * math.pi),
        ("exp(exp(exp(x)))", 50),
    ],
)
def test_a_true_singularity_has_no_value(text, x):
    assert not np.isfinite(value(text, x=x))


def test_a_potential_that_is_zero_over_zero_keeps_its_digits_near_there():
    potential = fix_exponents(parse("(1 - cos(a * phi)) / phi^2 * (2 + x)", ("phi", "x", "a")), {"a": 2.0})
    phi = np.array([0, 1e-200, 1e-17, 1e-9, -1e-5, 1e-4])
    at = {"phi": phi, "x": -1.0, "a": 2.0}
    assert evaluate(potential, at) == pytest.approx(2 - 2 * phi**2 / 3, rel=1e-14)
    assert evaluate(derivative(potential), at) == pytest.approx(-4 * phi / 3 + 16 * phi**3 / 45, rel=1e-13, abs=0)


def test_the_field_has_a_limit_on_the_edge_of_its_domain_but_not_beyond():
    result = value("(1 + phi) * log(1 + phi) + 2", phi=np.array([-1.5, -1 - 1e-6, -1, 0]))
    np.testing.assert_array_equal(result, [np.nan, np.nan, 2, 2])
