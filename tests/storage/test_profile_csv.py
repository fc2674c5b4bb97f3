import numpy as np
import pytest

from kgflow import ConfigError, KgflowWarning
from kgflow.storage.readers.profile_csv import read_columns

TEXT = "x,phi,pi\n-1.5,0.25,0\n0,1,-0.5\n2.5,1e-3,2\n"
GERMAN = TEXT.replace(",", ";").replace(".", ",")


def read_profile(path):
    return list(read_columns(path).values())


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
        "velocity,0.3\nbox,-20,20\n" + TEXT,
        f"```csv\n{TEXT}```\n",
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
        ("# x phi velocity\n0 1 2\n1 1 2\n", ":1: there is no `pi` column, and `velocity`"),
        ("# x |phi|\n0 2\n1 3\n", ":1: the header lacks"),
        ("# t x\n0 2\n1 3\n", ":1: the header lacks"),
        ("position energy\n0 2\n1 3\n", ":1: the header lacks"),
        ("# x phi\n0 1 2\n0.5 1 2\n", ":2: 3 cells for 2 columns"),
        ("-1,nan\n0,2\n1,3\n", ":1: `-1,nan` is not a row"),
        ("-1.0 ******\n0 2\n1 3\n", ":1: .* is not a row"),
        ("x,phi\n-1,oops\n0,2\n1,3\n", ":2: `oops`"),
        ("2\n0 2\n1 3\n", ":1: `2` is not a row"),
        ("0,-1.5,1\n1,-1,2\n2,-0.5,4\n3,0,2\n", "may count the rows"),
        ("[[0. 2.]\n ...\n [1. 3.]]", ":2: `...` is not in a row"),
        ("# x y type\n-1 2 i\n0 0 u\n1 2 i\n", ":3: gnuplot marks"),
        ("", "has no columns"),
    ],
)
@pytest.mark.filterwarnings("ignore::kgflow.KgflowWarning")
def test_what_is_ambiguous_or_broken_is_refused_with_its_line(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ConfigError, match=message):
        read_profile(tmp_path / "a.csv")


AT_REST = [[-1.5, 0, 2.5], [1.25e-101, 1, -0.002], [0, 0, 0]]
ROWS = "-1.5 1.25e-101\n0.0 1.0\n2.5 -0.002\n"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        " -1.50D+00  1.25-101\n  0.00D+00  1.00d0\n  2.50E+00-2.00E-03\n",
        "-1.5,1.25*^-101\n0,1\n2.5,-2.*^-3\n",
        "(* Created with Wolfram Mathematica *)\n{{-3/2, 1.25`20.*^-101}, {0,\n 1}, {2.5, -0.0\\\n02}}\n",
        '"{-1.5, 1.25*^-101}"\n"{0, 1}"\n"{2.5, -0.002}"\n',
        "[[-1.5 1.25e-101]\n [ 0.  1. ]\n [ 2.5 -0.002]]",
        "a = [-1.5 1.25e-101; 0 1\n2.5 -0.002];",
        "# x, phi\n" + ROWS,
        "% x [m]   phi(x)\n% made today\n" + ROWS,
        "# Columns: phi, x\n1.25e-101 -1.5\n1 0\n-0.002 2.5\n",
        "# column 1: phi\n# column 2: x\n1.25e-101 -1.5\n1 0\n-0.002 2.5\n",
        "# 1:phi 2:x\n1.25e-101 -1.5\n1 0\n-0.002 2.5\n",
        "# t = 0\n" + ROWS,
    ],
    ids=range(12),
)
def test_other_languages_tables_are_read(tmp_path, text):
    (tmp_path / "a.dat").write_text(text)
    np.testing.assert_array_equal(read_profile(tmp_path / "a.dat"), AT_REST)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("# x phi energy_density\n" + ROWS.replace("\n", " 7\n"), "ignored the column `energy_density`"),
        ('\n# Curve 0 of 1, 3 points\n# Curve title: "f(x)"\n# x y type\n' + ROWS.replace("\n", "  i\n"), "`y`|`type`"),
        (",x,phi\n0,-1.5,1.25e-101\n1,0.0,1.0\n2,2.5,-0.002\n", "ignored the column 1"),
        (",0,1\n0,-1.5,1.25e-101\n1,0.0,1.0\n2,2.5,-0.002\n", "only numbered|ignored the column 1"),
        ('"phi" "x"\n"1" 1.25e-101 -1.5\n"2" 1 0\n"3" -0.002 2.5\n', "ignored the column 1"),
        ("0,1\n" + ROWS.replace(" ", ","), ":1: the columns are only numbered"),
        ("Var1,Var2\n" + ROWS.replace(" ", ","), "only numbered"),
        ("# phi against x\n" + ROWS, "took this line for a title"),
    ],
    ids=range(8),
)
def test_what_is_ignored_or_assumed_gets_a_note(tmp_path, text, note):
    (tmp_path / "a.dat").write_text(text)
    with pytest.warns(KgflowWarning, match=note):
        np.testing.assert_array_equal(read_profile(tmp_path / "a.dat"), AT_REST)


def test_a_first_point_at_0_1_is_kept(tmp_path):
    (tmp_path / "a.csv").write_text("0,1\n0.5,0.8\n1,0.4\n")
    np.testing.assert_array_equal(read_profile(tmp_path / "a.csv")[1], [1, 0.8, 0.4])


def test_a_table_may_have_one_row_a_quantity(tmp_path):
    x = np.linspace(-1, 1, 9)
    np.savetxt(tmp_path / "a.txt", (x, x**2, x**3))
    np.testing.assert_array_equal(read_profile(tmp_path / "a.txt"), (x, x**2, x**3))
