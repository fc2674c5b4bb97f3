"""An XDMF file by which ParaView and VisIt open a 2D or 3D result, with its time steps and its axes as they are.

The fields stay in the NetCDF file, whose last dimension is z. XDMF takes the last dimension of a regular grid for x, so
the grid is given point by point instead, in a small HDF5 file beside it.
"""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from kgflow.formulas.names import COORDINATES
from kgflow.storage.run import Run
from kgflow.support.files import atomic, write_text


def _words(*numbers: float) -> str:
    return " ".join(map(repr, numbers))


def _write_points(path: Path, run: Run) -> None:
    """Each coordinate of every point. They repeat, and so compress to almost nothing."""
    import h5py

    shape, axes = run.phi.shape[1:], [*run.axes, np.zeros(1)][:3]
    with atomic(path) as partial, h5py.File(partial, "w", locking=False) as file:
        for name, values in zip(COORDINATES, np.meshgrid(*axes, indexing="ij", sparse=True), strict=True):
            chunks, whole = (1, *shape[1:]), np.broadcast_to(values, list(map(len, axes)))
            stored = file.create_dataset(name, shape, "f8", chunks=chunks, compression="gzip", shuffle=True)
            for row in range(shape[0]):
                stored[row] = whole[row].reshape(shape[1:])


def _data_item(parent: Element, shape: tuple[int, ...], source: str) -> None:
    SubElement(parent, "DataItem", Format="HDF", Precision="8", Dimensions=_words(*shape)).text = source


def _snapshot(series: Element, run: Run, row: int, result: Path, points: Path) -> None:
    shape = run.phi.shape[1:]
    dimensions = _words(*[1] * (3 - len(shape)), *shape)
    grid = SubElement(series, "Grid", Name=result.stem, GridType="Uniform")
    SubElement(grid, "Time", Value=_words(float(run.t[row])))
    SubElement(grid, "Topology", TopologyType="3DSMesh", Dimensions=dimensions)
    geometry = SubElement(grid, "Geometry", GeometryType="X_Y_Z")
    for name in COORDINATES:
        _data_item(geometry, shape, f"{points.name}:/{name}")
    for name in run.variables:
        attribute = SubElement(grid, "Attribute", Name=name, Center="Node")
        slab = SubElement(attribute, "DataItem", ItemType="HyperSlab", Dimensions=dimensions)
        start, stride, count = (row, *[0] * len(shape)), [1] * (1 + len(shape)), (1, *shape)
        SubElement(slab, "DataItem", Format="XML", Dimensions=_words(3, len(count))).text = _words(
            *start, *stride, *count
        )
        _data_item(slab, run.phi.shape, f"{result.name}:/{name}")


def write_xdmf(run: Run, result: Path, path: Path, points: Path) -> None:
    """The three files must stay in one folder."""
    _write_points(points, run)
    root = Element("Xdmf", Version="2.0")
    series = SubElement(
        SubElement(root, "Domain"), "Grid", Name=result.stem, GridType="Collection", CollectionType="Temporal"
    )
    for row in range(len(run.t)):
        _snapshot(series, run, row, result, points)
    indent(root)
    write_text(path, f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, "unicode")}\n')
