from snakemake.utils import min_version

from kgflow.pipeline.opening import open_pipeline

min_version("9.27")

# Reads and checks config.yaml, or the file that --configfile names in its place.
FLOW = open_pipeline(workflow)


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/netcdf.smk"
include: "workflow/rules/stats.smk"
include: "workflow/rules/measures.smk"
include: "workflow/rules/modes.smk"
include: "workflow/rules/boxes.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/gifs.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/convergence.smk"
include: "workflow/rules/sweeps.smk"
include: "workflow/rules/plots.smk"
include: "workflow/rules/expectations.smk"
include: "workflow/rules/report.smk"


rule all:
    """Everything but convergence, and the sweeps of which nothing is expected or plotted."""
    default_target: True
    input:
        FLOW.files(*STUDY_FILES),
        BOX_PDFS + POWER_TABLE,
        XDMF_FILES,
        PLOT_FILES,
        NO_BLOW_UP,
        CLAIMS,
        EXPECTATIONS,
        RESULTS / "report.html",
