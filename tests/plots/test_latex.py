import shutil

import numpy as np
import pandas as pd
from helpers import ROOT, call

from kgflow.plots.latex import latex_table

LABELS = ["Kink–antikink collision at a rather high speed, with damping and a drive", "W" * 70, "波" * 12, "a_b" * 20]


def table(rows, texts, numbers):
    random = np.random.default_rng(rows)
    found = {f"text_{i}": np.resize(np.roll(LABELS, i), rows) for i in range(texts)}
    found |= {
        f"mean_velocity_{i}": -random.random(rows) * 10.0 ** random.integers(-120, 6, rows) for i in range(numbers)
    }
    return pd.DataFrame(found).assign(status="undetermined")


def test_any_table_fits_the_default_page(tmp_path, needs):
    shapes = [(rows, texts, numbers) for rows in (0, 3, 9, 38, 70) for texts in (0, 1, 3) for numbers in (1, 4, 12)]
    tables = [latex_table(table(*shape)) for shape in shapes]
    body = "".join(
        text if "longtable" in text else rf"\begin{{table}}{text}\caption{{A}}\end{{table}}\clearpage"
        for text in tables
    )
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}"
    (tmp_path / "a.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}")
    log = call([needs(shutil.which("pdflatex"), "pdfLaTeX"), "-halt-on-error", "-draftmode", "a.tex"], tmp_path)
    assert "Overfull" not in log and "too large" not in log
    assert [text.count("undetermined") for text in tables] == [rows for rows, _, _ in shapes]


def test_a_small_table_keeps_the_type_of_the_text():
    text = latex_table(pd.DataFrame({"scenario": ["Kink"], "error": [3e-17]}))
    assert r"Kink & $3 \times 10^{-17}$ \\" in text
    assert "small" not in text and "footnotesize" not in text and "longtable" not in text


def test_each_claim_keeps_its_status_in_its_own_row():
    claims = pd.read_csv(ROOT / "src/kgflow/studies/paper/published.csv")[["scenario", "quantity", "kind"]]
    claims = claims.assign(published=-1.234, computed=-1.234e-10, tolerance=0.00012, status="undetermined")
    rows = [line for line in latex_table(claims).splitlines() if "-1.234" in line]
    assert len(rows) == 200 and all(row.endswith(r"undetermined \\") for row in rows)
