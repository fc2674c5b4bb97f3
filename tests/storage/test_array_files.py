"""Initial conditions from other programs' files. The field is a sum of a few waves, so it must be read exactly."""

import pickle

import h5py
import numpy as np
import pytest
import scipy.io
import xarray

import kgflow

LENGTHS, COUNTS = (20, 12, 8), (32, 24, 12)
pytestmark = pytest.mark.filterwarnings("ignore::kgflow.KgflowWarning")


def wave(*place):
    return 0.1 * np.prod(
        [np.cos(2 * np.pi * (3 - n) * x / LENGTHS[n] + 1) for n, x in enumerate(np.broadcast_arrays(*place))], axis=0
    )


def data(axes, offset=0.0, counts=COUNTS):
    """The coordinates by name, φ and π."""
    place = {
        name: (np.arange(n) + offset) * length / n
        for name, length, n in zip("xyz"[:axes], LENGTHS, counts, strict=False)
    }
    phi = wave(*np.meshgrid(*place.values(), indexing="ij"))
    return place, phi, -2 * phi


def start(path, axes, /, points=(40, 30, 16), **keys):
    grid = {"boundary": "periodic", "points": list(points[:axes]) if axes > 1 else points[0]}
    for name, length in zip("xyz"[:axes], LENGTHS, strict=False):
        grid |= {f"{name}_min": 0, f"{name}_max": length}
    initial = {"type": "file", "path": path, **keys}
    return kgflow.simulate(
        {"potential": "linear", "initial": initial, "grid": grid, "time": {"end": 0.1, "snapshots": 2}}
    )


def assert_exact(result, rate=-2):
    exact = wave(*np.meshgrid(*(result[name].values for name in result.phi.dims[1:]), indexing="ij"))
    assert np.abs(result.phi[0] - exact).max() < 1e-12 and np.abs(result.pi[0] - rate * exact).max() < 1e-12


def columns(place, phi, pi):
    rows = np.column_stack([own.ravel() for own in (*np.meshgrid(*place.values(), indexing="ij"), phi, pi)])
    return np.random.default_rng(0).permutation(rows) if len(place) > 1 else rows


def hdf5(path, arrays, **options):
    with h5py.File(path, "w", **options) as file:
        for name, values in arrays.items():
            file[name] = values


def matlab_73(path, place, phi, pi):
    hdf5(
        path, {name: np.atleast_2d(own).T for name, own in (place | {"phi": phi, "pi": pi}).items()}, userblock_size=512
    )
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def with_meshes(path, place, phi, pi):
    order = [1, 0, 2][: len(place)] if len(place) > 1 else [0]  # that of `meshgrid`
    meshes = dict(zip(map(str.upper, place), np.meshgrid(*place.values()), strict=True))
    scipy.io.savemat(path, meshes | {"phi": phi.transpose(order), "phi_t": pi.transpose(order), "title": "a wave"})


WRITERS = {
    "named.npz": lambda path, place, phi, pi: np.savez(path, **place, phi=phi, pi=pi, settings={"m": 1}),
    "transposed.npz": lambda path, place, phi, pi: np.savez(path, **place, u=phi.T, u_t=pi.T),
    "times.npz": lambda path, place, phi, pi: np.savez(
        path, **place, t=[0, 1, 2], phi=[0 * phi, pi, phi], pi=[phi, phi, pi]
    ),
    "table.npy": lambda path, *own: np.save(path, columns(*own)),
    "vectors.mat": lambda path, place, phi, pi: scipy.io.savemat(path, place | {"phi": phi, "pi": pi}),
    "struct.mat": lambda path, place, phi, pi: scipy.io.savemat(path, {"run": place | {"phi": phi, "pi": pi}}),
    "meshes.mat": with_meshes,
    "v73.mat": matlab_73,
    "groups.h5": lambda path, place, phi, pi: hdf5(
        path, {f"scales/{n}": x for n, x in place.items()} | {"tasks/phi": [phi], "tasks/pi": [pi]}
    ),
    "named.csv": lambda path, *own: np.savetxt(
        path, columns(*own), delimiter=",", header=",".join([*own[0], "phi", "pi"]), comments=""
    ),
    "bare.txt": lambda path, *own: np.savetxt(path, columns(*own)),
}


@pytest.mark.parametrize(("axes", "offset"), [(1, 0.5), (2, 0), (2, 0.5), (3, 0.5)])
@pytest.mark.parametrize("name", WRITERS)
def test_each_format_is_read_exactly(tmp_path, name, axes, offset):
    WRITERS[name](tmp_path / name, *data(axes, offset))
    assert_exact(start(tmp_path / name, axes))


@pytest.mark.parametrize("axes", [1, 2])
def test_a_dataset_needs_no_file(axes):
    place, phi, pi = data(axes, 0.5)
    dataset = xarray.Dataset({"phi": (list(place), phi), "pi": (list(place), pi)}, place, {"odd": {"a": None}})
    assert_exact(start(dataset.transpose(), axes))
    with pytest.warns(kgflow.KgflowWarning, match="starts at rest"):
        assert_exact(start(dataset.phi, axes), rate=0)


def test_the_order_of_a_square_arrays_axes_is_said_and_can_be_changed(tmp_path):
    place, phi, pi = data(2, counts=(24, 24))
    np.savez(path := tmp_path / "square.npz", **place, phi=phi.T, pi=pi.T)
    with pytest.warns(kgflow.KgflowWarning, match=r"took the array's axes for \[x, y\].*`axes: \[y, x\]`"):
        start(path, 2)
    assert_exact(start(path, 2, axes=["y", "x"]))


def test_an_array_without_coordinates_fills_the_domain(tmp_path):
    np.save(path := tmp_path / "bare.npy", data(2)[1])
    with pytest.warns(kgflow.KgflowWarning, match=r"no coordinates.*`sampled_at`"):
        assert_exact(start(path, 2), rate=0)
    np.save(path, data(2, 0.5)[1:])
    assert_exact(start(path, 2, sampled_at="cell_centres"))


def test_several_fields_are_found_by_name_or_by_variables(tmp_path):
    place, phi, pi = data(1)
    np.savez(path := tmp_path / "two.npz", **place, a=phi, pi=pi, psi=2 * phi)
    case = {"fields": ["phi", "psi"], "potential": {"type": "formula", "V": "phi^2 + psi^2"}, "time": {"end": 0.1}}
    case |= {"grid": {"x_min": 0, "x_max": 20, "points": 48}, "initial": {"type": "file", "path": path}}
    with pytest.raises(kgflow.ConfigError, match=r"has no `phi`.*variables"):
        kgflow.simulate(case)
    result = kgflow.simulate(case | {"initial": case["initial"] | {"variables": {"phi": "a"}}})
    assert_exact(result)
    assert np.allclose(result.psi[0], 2 * result.phi[0]) and not result.psi_t[0].any()


class Trap:
    """Unpickling it makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.pkl", "old.npy"])
def test_nothing_is_unpickled(tmp_path, name):
    path, trap = tmp_path / name, np.array([Trap(tmp_path / "unpickled")], object)
    writers = {"a.npy": np.save, "a.npz": np.savez}
    writers.get(name, lambda path, own: path.write_bytes(pickle.dumps(own, 0 if name == "old.npy" else 4)))(path, trap)
    with pytest.raises(kgflow.ConfigError, match=r"never unpickles|does not begin as a NumPy file"):
        start(path, 1)
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize("name", ["named.npz", "table.npy", "vectors.mat", "groups.h5", "named.csv"])
def test_a_truncated_file_is_refused(tmp_path, name):
    WRITERS[name](path := tmp_path / name, *data(2))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(kgflow.ConfigError, match=name):
        start(path, 2)
