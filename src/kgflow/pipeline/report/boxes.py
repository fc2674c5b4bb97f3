"""The report's section on 2D and 3D grids."""

from kgflow.pipeline.report.sources import Sources
from kgflow.plots.report.page import ReportSection
from kgflow.support import provenance


def _caption(name: str) -> str:
    return (provenance.workflow_root() / "workflow" / "report" / f"{name}.rst").read_text(encoding="utf-8")


def boxes_section(sources: Sources) -> ReportSection | None:
    if not sources.has(power := "accurate/figures/power_spectrum.png"):
        return None
    files = {name: f"accurate/figures/panels/{name}.png" for name in sources.config.scenarios}
    values = {
        "panels": [(sources.config.label(name), sources.image(f)) for name, f in files.items() if sources.has(f)],
        "power": sources.image(power),
        "panels_caption": _caption("panels"),
        "power_caption": _caption("power_spectrum"),
    }
    return ReportSection("boxes", "2D and 3D fields", values)
