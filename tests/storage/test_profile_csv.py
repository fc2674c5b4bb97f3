import numpy as np
import pytest

from kgflow import ConfigError
from kgflow.storage.profile_csv import read_profile

TEXT = "x,phi,pi\n-1.5,0.25,0\n0,1,-0.5\n2.5,1e-3,2\n"
GERMAN = TEXT.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.upper(),
        TEXT.replace("\n", "\r\n\r\n"),
        TEXT.replace(",", "\t"),
        TEXT.replace(",", "   "),
        TEXT.replace(",", " , "),
        TEXT.replace("phi,pi", '"φ","π"'),
        TEXT.replace("\n", ",\n") + ",,,\n",
        TEXT.partition("\n")[2],
        "# " + TEXT,
        "A start, with x and phi\n" + TEXT,
        "A start\n" + TEXT.partition("\n")[2],
        "pi,x,phi\n2,2.5,0.001\n-0.5,0,1\n0,-1.5,0.25\n",
        GERMAN,
        "sep=;\n" + GERMAN,
        ("Überschwinger;;\n;;\n" + GERMAN).encode("cp1252"),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
    ],
    ids=lambda content: "",
)
def test_a_table_reads_the_same_however_it_is_saved(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    np.testing.assert_array_equal(read_profile(tmp_path / "a.csv"), [[-1.5, 0, 2.5], [0.25, 1, 1e-3], [0, -0.5, 2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,phi\n0,5,1,5\n1,5,2,5\n", r":2: 4 cells for 2 columns.*`;`"),
        ("x;phi\n1,000;1\n2,000;2\n", ":2: `1,000` is ambiguous, as its comma could mark decimals or thousands"),
        ("x;phi\n0,5;1.5\n2;2\n", ":2: `0,5` is ambiguous, as the file also has decimal points"),
        ("x,phi,velocity\n0,1,2\n1,1,2\n", ":1: there is no `pi` column, and `velocity`"),
        ("phi,position\n0,1\n1,2\n", ":1: the header lacks"),
        ("x,phi\n0,1\n1,nan\n", ":3: `nan` is not a finite number"),
        ("x,phi\n0,1\n1,\n", ":3: a cell is empty"),
        ("x,phi\n0,1\n0,2\n", ":3: x = 0 appears twice"),
        ("x,phi\n0,1\n#DIV/0!,1\n2,1\n", ":3: `#DIV/0!` is not a finite number"),
        ("", "has no columns"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ConfigError, match=message):
        read_profile(tmp_path / "a.csv")
