"""VTK's own reader, which ParaView uses, finds the times, and each value at its place."""

import numpy as np
import pytest
from helpers import kgflow, write_config
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

PLANE = {"x_min": 0, "x_max": "2*pi", "y_min": "-pi", "y_max": "pi", "points": [24, 16], "boundary": "periodic"}
GRIDS = {"a plane": PLANE, "volumé": PLANE | {"z_min": 0, "z_max": "4*pi", "points": [24, 16, 12]}}


@pytest.mark.slow
def test_a_standing_wave_opens_with_its_times_and_its_axes(tmp_path):
    scenarios = {}
    for name, grid in GRIDS.items():
        initial = {"type": "formula", "phi": "cos(2*x + 1) * sin(y)" + " * cos(z/2 + 2)" * ("z_min" in grid)}
        scenarios[name] = {"potential": "linear", "initial": initial, "grid": grid, "time": {"end": 1, "snapshots": 3}}
    write_config(tmp_path, {"scenarios": scenarios})
    kgflow(tmp_path, "run", "netcdf")
    for name, grid in GRIDS.items():
        reader = vtkXdmfReader()
        reader.SetFileName(str(tmp_path / f"results/accurate/data/{name}.xdmf"))
        reader.UpdateInformation()
        times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
        assert times == (0, 0.5, 1)
        for t in times:
            reader.UpdateTimeStep(t)
            mesh = reader.GetOutputDataObject(0)
            x, y, z = vtk_to_numpy(mesh.GetPoints().GetData()).T
            omega, along_z = (6.25**0.5, np.cos(z / 2 + 2)) if "z_min" in grid else (6**0.5, 1)
            exact = np.cos(2 * x + 1) * np.sin(y) * along_z * np.cos(omega * t)
            assert vtk_to_numpy(mesh.GetPointData().GetArray("phi")) == pytest.approx(exact, abs=1e-6)
            assert len(x) == np.prod(grid["points"]) and mesh.GetPointData().HasArray("pi")
            corners = vtk_to_numpy(mesh.GetCell(0).GetPoints().GetData())
            assert np.ptp(corners[:, :2], axis=0) == pytest.approx([2 * np.pi / 24, 2 * np.pi / 16], rel=1e-6)
