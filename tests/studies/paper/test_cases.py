"""Against files that amangkurat itself made."""

import numpy as np
import pytest
import yaml
from helpers import DATA, kgflow

from kgflow import ConfigError, open_result
from kgflow.studies.paper.cases import convert_cases

TEXT = (DATA / "collision.txt").read_text()


def test_converted_cases_give_amangkurats_own_fields(tmp_path):
    output = kgflow(tmp_path, "convert", DATA / "collision.txt", DATA / "pulse.txt")
    assert "ignored energy_tol, n_cores, save_animation." in output
    config = "".join(line for line in output.splitlines(keepends=True) if not line.startswith(str(DATA)))
    assert yaml.safe_load(config)["animation"] == {"fps": 20, "colormap": "inferno", "width": 480, "height": 300}
    (tmp_path / "config.yaml").write_text(config, encoding="utf-8")
    kgflow(tmp_path, "run", "results/paper/data/collision.nc", "results/paper/data/pulse.nc")
    for name in ("collision", "pulse"):
        ours, theirs = (open_result(tmp_path / f"results/paper/data/{name}.nc"), open_result(DATA / f"{name}.nc"))
        np.testing.assert_allclose(ours.t, theirs.t, atol=1e-6)
        np.testing.assert_allclose(ours.phi, theirs.phi, atol=1e-6)


def convert(folder, content):
    (folder / "collision.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return convert_cases([folder / "collision.txt"])[0]


@pytest.mark.parametrize(
    "content",
    [
        TEXT.upper().replace("SMALL COLLISION", "Small collision").replace("INFERNO", "inferno"),
        TEXT.replace(".", ","),
        TEXT.replace("\n", ";\r\n\r\n"),
        TEXT.replace(" = ", ";").replace(".", ","),
        TEXT.replace("nx = 128", "nx=128.0  # points"),
        TEXT.replace("kink_antikink", '"Kink-Antikink"'),
        ("Fall Nr. 4 – Stoß\n" + TEXT).encode("cp1252"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-8-sig"),
    ],
    ids=lambda content: "",
)
def test_a_case_reads_the_same_however_it_is_saved(tmp_path, content):
    assert convert(tmp_path, content) == convert_cases([DATA / "collision.txt"])[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("128", "1,024", ":3 nx: `1,024` is ambiguous"),
        ("0.25", "1.5", ":18 velocity: 1.5 is not below"),
        ("phi4", "phi5", ":12 potential: .*use one of: linear, phi4"),
        ("fps = 20", "nx = 20", ":23 nx: duplicate key, first on line 3"),
        ("fps = 20", "fps 20", ":23: `fps 20` is not `key = value`"),
        (TEXT, "", "none of amangkurat's keys"),
    ],
    ids=lambda value: value[:12],
)
def test_a_mistake_in_a_case_gets_its_line(tmp_path, old, new, message):
    with pytest.raises(ConfigError, match=message):
        convert(tmp_path, TEXT.replace(old, new))
