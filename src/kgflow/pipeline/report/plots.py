"""The report's section on the config's own plots."""

from urllib.parse import quote

from kgflow.pipeline.report.sources import Sources
from kgflow.plots.report.page import ReportSection


def plots_section(sources: Sources) -> ReportSection | None:
    plots = []
    for name, plot in sources.config.plots.items():
        kinds = ["pdf", "csv", *[sources.config.animation.suffix] * (plot.kind == "animation")]
        files = {kind.upper(): quote(f"plots/{name}.{kind}") for kind in kinds}
        plots.append(
            {"name": name, "title": plot.title or name, "image": sources.image(f"plots/{name}.png"), "files": files}
        )
    return ReportSection("plots", "Plots", {"plots": plots}) if plots else None
