"""Hatch hook: ship the workflow, and the commit that it came from, inside the wheel."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SHIPPED = ["Snakefile", "config.yaml", "workflow", "profiles", "envs/solver.yaml", "envs/analysis.yaml"]


class WorkflowHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable":  # an editable install reads the checkout itself
            return
        for name in SHIPPED:
            # `profiles` is a link, which a wheel cannot hold; the "./" keeps the two keys apart.
            source = "./workflow/profiles" if name == "profiles" else name
            build_data["force_include"][source] = f"kgflow/_workflow/{name}"
        stamp = Path(self.scratch.name, "commit")
        stamp.write_text(self.commit())
        build_data["force_include"][str(stamp)] = "kgflow/_workflow/commit"

    def commit(self) -> str:
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        if not Path(self.root, ".git").exists():
            return "unknown"
        try:
            return subprocess.check_output(command, cwd=self.root, text=True).strip()
        except (OSError, subprocess.CalledProcessError):
            return "unknown"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
