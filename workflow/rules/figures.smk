rule draw_figures:
    """The six figures of a study, as PNG and PDF."""
    input:
        FLOW.of_study("data/{scenario}.nc"),
        FLOW.of_study(*stats("entropy", "tracks", *INTENSITY, "phase_space", "phase_space_summary")),
    output:
        [
            captioned(RESULTS / f"{{study}}/figures/{name}.png", name, "{study}", subcategory="figures")
            for name in FIGURES
        ],
        [RESULTS / f"{{study}}/figures/{name}.pdf" for name in FIGURES],
    log:
        LOGS / "{study}/figures.log",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=20, kept_mb=20, tables=2, figures=1),
        runtime=FLOW.minutes(),
    params:
        stage=FLOW.stage("figures", FLOW.study_labels, FLOW.config.figures.model_dump()),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule figures:
    """The figures of every study."""
    input:
        FLOW.files(*FIGURE_FILES),
