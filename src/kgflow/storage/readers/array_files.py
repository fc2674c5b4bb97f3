"""The named arrays in a file of NumPy, MATLAB or HDF5. Nothing is ever unpickled."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np

from kgflow.errors import ConfigError

FileKind = Literal["netcdf", "npy", "npz", "mat", "hdf5", "text"]

_HDF5 = b"\x89HDF"
_NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf")
_PICKLES = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_NO_PICKLES = (
    "Python objects, which kgflow never unpickles; save plain arrays, as numpy.savez(path, x=x, phi=phi) does."
)


def _is_netcdf4(path: Path) -> bool:
    import h5py

    with suppress(OSError), h5py.File(path, locking=False) as file:
        return "_NCProperties" in file.attrs or any("_Netcdf4Dimid" in own.attrs for own in file.values() if own)
    return False


def _holds_arrays(path: Path) -> bool:
    """A spreadsheet is a ZIP file too."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as file:
        return any(name.endswith(".npy") for name in file.namelist())
    return False


def kind_of(path: Path) -> FileKind:
    """By its first bytes, or by its suffix if they are damaged."""
    with path.open("rb") as file:
        mark, suffix = file.read(10), path.suffix.lower()
    if mark.startswith(_PICKLES):
        raise ConfigError.in_file(path, f"holds {_NO_PICKLES}")
    if suffix in _NETCDF_SUFFIXES or mark[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        return "netcdf"
    if mark.startswith(_HDF5):
        return "netcdf" if _is_netcdf4(path) else "hdf5"
    if mark.startswith(b"\x93NUMPY"):
        return "npy"
    if mark.startswith(b"PK") and (suffix == ".npz" or _holds_arrays(path)):
        return "npz"
    if mark == b"MATLAB 7.3":
        return "hdf5"
    if mark == b"MATLAB 5.0" or suffix == ".mat":
        return "mat"
    by_suffix: dict[str, FileKind] = {".npy": "npy", ".npz": "npz", ".h5": "hdf5", ".hdf5": "hdf5"}
    return by_suffix.get(suffix, "text")


def _with_members(name: str, array: Any) -> Iterator[tuple[str, Any]]:
    """The members of a structured array, or of a MATLAB struct, count as arrays of their own."""
    if isinstance(array, dict):
        for member, values in array.items():
            yield from _with_members(f"{name}/{member}", values)
    elif names := getattr(getattr(array, "dtype", None), "names", None):
        yield from ((f"{name}/{member}", array[member]) for member in names)
    else:
        yield (
            name,
            array if hasattr(array, "shape") else np.asarray(array, dtype=object if isinstance(array, list) else None),
        )


def _of_numpy(path: Path) -> dict[str, Any]:
    try:
        loaded = np.load(path, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {"array": loaded}
    except ValueError as error:
        if "Object arrays" in str(error):
            raise ConfigError.in_file(path, f"holds {_NO_PICKLES}") from None
        raise ValueError("it does not begin as a NumPy file does") from None
    found = {}
    with loaded:
        for name in loaded.files:
            with suppress(ValueError):  # a member of Python objects, such as a dictionary of settings
                found[name] = loaded[name]
    if not found:
        raise ConfigError.in_file(path, f"holds only {_NO_PICKLES}")
    return found


def _of_matlab(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        with path.open("rb") as file:
            return {name: own for name, own in loadmat(file, simplify_cells=True).items() if not name.startswith("__")}
    except Exception as error:  # SciPy has many for a damaged file
        raise ValueError(f"{error}; in MATLAB or Octave, use `save -v7`") from None


def _of_hdf5(file: Any, is_matlab: bool) -> dict[str, Any]:
    """The datasets stay in the file, so that only the last snapshot is read. MATLAB stores each one transposed."""
    import h5py

    found = {}

    def add(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape is not None and not name.startswith("#"):
            found[name] = item[()].T if is_matlab else item

    file.visititems(add)
    return found


@contextmanager
def arrays_in(path: Path, kind: FileKind) -> Iterator[dict[str, Any]]:
    """The arrays of numbers, by their names. One in a group or a struct is called GROUP/NAME."""

    def numeric(arrays: dict[str, Any]) -> dict[str, Any]:
        members = (member for name, array in arrays.items() for member in _with_members(name, array))
        return {name: array for name, array in members if array.dtype.kind in "fiuc"}

    try:
        if kind != "hdf5":
            yield numeric(_of_matlab(path) if kind == "mat" else _of_numpy(path))
            return
        import h5py

        with h5py.File(path, locking=False) as file:
            yield numeric(_of_hdf5(file, is_matlab=file.userblock_size > 0 and path.suffix.lower() == ".mat"))
    except ConfigError:
        raise
    except (OSError, EOFError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise ConfigError.in_file(path, f"is truncated or damaged ({error}); save it again.") from None
