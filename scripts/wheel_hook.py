"""Hatch hook: ship the workflow inside the wheel, and the commit inside both the wheel and the sdist."""

import runpy
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SHIPPED = runpy.run_path(str(Path(__file__).parent.parent / "src/kgflow/support/shipped.py"))["SHIPPED"]


class WorkflowHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable":  # an editable install reads the checkout itself
            return
        stamp = Path(self.scratch.name, "commit")
        stamp.write_text(self.commit())
        included = build_data["force_include"]
        if self.target_name == "sdist":
            included[str(stamp)] = "commit"
            return
        included[str(stamp)] = "kgflow/_workflow/commit"
        for name, source in SHIPPED.items():
            key = source if name == source else f"./{source}"  # else it would be taken for a part of `workflow`
            included[key] = f"kgflow/_workflow/{name}"

    def commit(self) -> str:
        if (from_sdist := Path(self.root, "commit")).is_file():
            return from_sdist.read_text()
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        if not Path(self.root, ".git").exists():
            return "unknown"
        try:
            return subprocess.check_output(command, cwd=self.root, text=True).strip()
        except (OSError, subprocess.CalledProcessError):
            return "unknown"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
