"""A field that stays in its file reads as the array does."""

import numpy as np
import pytest

from kgflow.errors import StorageError
from kgflow.storage.netcdf import open_run, write_netcdf
from kgflow.storage.run import file_attrs
from kgflow.storage.snapshots import BLOCK_BYTES, StoredField, blocks_of, peak

KEYS = [
    0,
    -1,
    np.s_[:],
    np.s_[5:5],
    np.s_[250:3:-7],
    np.s_[:, 3],
    np.s_[::9, 2:5],
    np.s_[:, [0, -1]],
    np.s_[7, 4],
    [0, 200, 1, -1],
    np.arange(300) % 50 == 0,
    np.ix_([3, 3, 4, 290], [1, 6]),
]


@pytest.mark.parametrize("shape", [(300, 16), (300, 2048), (300, 32, 64)])
def test_any_index_gives_what_the_array_would(shape):
    values, sizes = np.random.default_rng(0).normal(size=shape), []

    def read(rows):
        sizes.append(values[rows].nbytes)
        return values[rows]

    field = StoredField(shape, read)
    for key in KEYS:
        np.testing.assert_array_equal(field[key], values[key], strict=True)
    np.testing.assert_array_equal(np.concatenate(list(blocks_of(field))), values)
    assert (field.min(), field.max(), peak(field)) == (values.min(), values.max(), np.abs(values).max())
    assert max(sizes) <= BLOCK_BYTES


def test_an_open_run_has_the_files_values_and_reports_damage_when_it_gets_there(tmp_path):
    path, t, phi = tmp_path / "a.nc", np.arange(300.0), np.random.default_rng(0).normal(size=(300, 2048))
    write_netcdf(path, np.arange(2048.0), 300, [{"t": t, "phi": phi, "energy": 2 * t}], file_attrs(), {})
    run = open_run(path)
    assert run.pi is None
    np.testing.assert_array_equal(run.series["energy"], 2 * t)
    for block in run.blocks():
        np.testing.assert_array_equal(block.phi, phi[block.rows])
    damaged = bytearray(path.read_bytes())
    damaged[2_000_000:2_000_100] = bytes(100)
    (tmp_path / "b.nc").write_bytes(damaged)
    with pytest.raises(StorageError, match="damaged"):
        open_run(tmp_path / "b.nc").phi.max()
