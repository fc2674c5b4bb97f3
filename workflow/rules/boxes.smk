BOXES = [name for (study, name), run in FLOW.plan.runs.items() if run.shape]
POWER_PARTS = [RESULTS / f"accurate/stats/power_spectrum/{name}.csv" for name in FLOW.config.scenarios]
POWER_TABLE = [RESULTS / "accurate/stats/power_spectrum.csv"]
BOX_FIGURES = [f"panels/{name}" for name in BOXES] + (["power_spectrum"] if BOXES else [])
BOX_IMAGES = [RESULTS / f"accurate/figures/{name}.png" for name in BOX_FIGURES]
BOX_PDFS = [RESULTS / f"accurate/figures/{name}.pdf" for name in BOX_FIGURES]
FLOW.stages_of["figures"] += ["box_panels", "power_figure"]


rule draw_box:
    """The fields and the energy density of one 2D or 3D run, at several times."""
    input:
        RESULTS / "{study}/data/{scenario}.nc",
    output:
        captioned(RESULTS / "{study}/figures/panels/{scenario}.png", "panels", "{study}", subcategory="figures"),
        RESULTS / "{study}/figures/panels/{scenario}.pdf",
    log:
        LOGS / "{study}/panels/{scenario}.log",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=80, kept_mb=60, figures=2),
        runtime=FLOW.minutes(),
    params:
        stage=FLOW.stage(
            "box_panels",
            lambda wildcards: {"label": FLOW.config.label(wildcards.scenario)},
            FLOW.config.figures.model_dump(),
        ),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule power_scenario:
    """The power spectrum of one run. A radial grid has none."""
    input:
        RESULTS / "{study}/data/{scenario}.nc",
    output:
        scenario_stats(["power_spectrum"]),
    log:
        LOGS / "{study}/power_spectrum/{scenario}.log",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=6, kept_mb=20),
        runtime=FLOW.minutes(),
    params:
        stage=FLOW.stage("power"),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule collect_power:
    """One table of all the power spectra."""
    input:
        POWER_PARTS,
    output:
        captioned(RESULTS / "accurate/stats/power_spectrum.csv", "power_spectrum", "accurate", subcategory="tables"),
    log:
        LOGS / "accurate/collect/power_spectrum.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("collect", FLOW.study_labels),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule draw_power:
    """The figure of the power spectra."""
    input:
        POWER_PARTS,
    output:
        captioned(RESULTS / "accurate/figures/power_spectrum.png", "power_spectrum", "accurate", subcategory="figures"),
        RESULTS / "accurate/figures/power_spectrum.pdf",
    log:
        LOGS / "accurate/power_figure.log",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(kept_mb=20, figures=1),
        runtime=FLOW.minutes(passes=0),
    params:
        stage=FLOW.stage("power_figure", FLOW.study_labels, {"dpi": FLOW.config.figures.dpi}),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"
