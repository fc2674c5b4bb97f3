from kgflow.pipeline.plan.plots import plot_inputs, plot_settings

FILMS = [name for name, plot in FLOW.config.plots.items() if plot.kind == "animation"]
PLOT_FILES = [RESULTS / f"plots/{name}.{kind}" for name in FLOW.config.plots for kind in ("png", "pdf", "csv")]
PLOT_FILES += [RESULTS / f"plots/{name}.{FLOW.config.animation.suffix}" for name in FILMS]


def drawn_from(wildcards):
    return [RESULTS / name for name in plot_inputs(FLOW.plan, wildcards.plot)]


rule draw_plot:
    """One of the config's `plots`, and the numbers in it."""
    input:
        drawn_from,
    output:
        captioned(RESULTS / "plots/{plot}.png", "plot", "plots"),
        RESULTS / "plots/{plot}.pdf",
        RESULTS / "plots/{plot}.csv",
    log:
        LOGS / "plots/{plot}.log",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=80, kept_mb=150, tables=2, figures=2),
        runtime=FLOW.minutes(passes=3),
    params:
        stage=FLOW.stage(
            "plot", lambda wildcards: plot_settings(FLOW.plan, wildcards.plot), {"dpi": FLOW.config.figures.dpi}
        ),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule animate_plot:
    """The film of a plot of the kind `animation`."""
    input:
        drawn_from,
    output:
        captioned(RESULTS / "plots/{plot}.{format}", "plot", "plots"),
    log:
        LOGS / "plots/{format}/{plot}.log",
    wildcard_constraints:
        format="gif|mp4",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=80),
        runtime=FLOW.minutes(passes=3),
    params:
        stage=FLOW.stage(
            "plot",
            lambda wildcards: plot_settings(FLOW.plan, wildcards.plot),
            {"animation": FLOW.config.animation.model_dump(exclude={"format", "layers"})},
        ),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule plots:
    """Every plot of the config, with the sweeps that they show."""
    input:
        PLOT_FILES,
