"""Runs this copy of kgflow on another Python: `python -I launch.py ARGUMENTS`.

Putting the package's parent on the path would bring along every package installed beside it.
"""

import runpy
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

if __name__ == "__main__":
    spec = spec_from_file_location("kgflow", Path(__file__).parent.parent / "__init__.py")
    assert spec and spec.loader
    sys.modules["kgflow"] = package = module_from_spec(spec)
    spec.loader.exec_module(package)
    runpy.run_module("kgflow", run_name="__main__")
