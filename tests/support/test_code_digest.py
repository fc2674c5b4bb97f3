import pytest

from kgflow.support import code_digest as logic

SOURCE = '''"""A module."""
from math import cos, sin
RATE = 2.0
ADVICE = "use less"
TEMPLATE = "y = named_in_text(x)"

def named_in_text(x):
    return x + 1

def unused(x):
    return cos(x)

def main(x: float) -> float:
    """The answer."""
    if x > 9:  # too much
        raise ValueError(f"too large; {ADVICE}")
    if x > 5:
        raise Restart(x * 0.7, "finer")
    if x > 4:
        raise RangeError(x * 0.3, "out of range")
    print("working")
    return sin(RATE * x), TEMPLATE
'''


def digest_of(path, text):
    path.write_text(text)
    return logic._work_out([path], "main")


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("A module", "Reworded", False),
        ("The answer", "Reworded", False),
        ("# too much", "", False),
        ("\n", "\r\n", False),
        ("(RATE * x)", "(\n        RATE*x,\n    )", False),
        ("x: float", "x: int", False),
        ("too large", "too big", False),
        ("use less", "use far less", False),
        ("working", "busy", False),
        ("cos(x)", "cos(2 * x)", False),
        ("cos, sin", "cos, sin, tan", False),
        ("out of range", "beyond the range", False),
        ("0.7", "0.6", True),
        ("finer", "coarser", True),
        ("0.3", "0.4", True),
        ("2.0", "2.5", True),
        ("2.0", "'2.0'", True),
        ("x > 9", "x >= 9", True),
        ("x + 1", "x - 1", True),
        ("cos, sin", "cos, tan as sin", True),
        ("ValueError", "StopIteration", True),
        ("RATE = 2.0", "RATE = 2.0\nRATE *= 2", True),
    ],
)
def test_only_an_edit_that_can_change_the_answer_counts(tmp_path, old, new, matters):
    assert old in SOURCE
    edited = digest_of(tmp_path / "b.py", SOURCE.replace(old, new))
    assert (edited != digest_of(tmp_path / "a.py", SOURCE)) == matters
