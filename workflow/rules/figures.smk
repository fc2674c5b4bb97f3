FIELD_FIGURES = ["spacetime", "profiles"]


def figure_files(names):
    paths = {name: RESULTS / f"{{study}}/figures/{name}" for name in names}
    images = [captioned(f"{path}.png", name, "{study}", subcategory="figures") for name, path in paths.items()]
    return [*images, *(f"{path}.pdf" for path in paths.values())]


rule draw_figures:
    """The figures of a study's fields, as PNG and PDF."""
    input:
        FLOW.of_study("data/{scenario}.nc"),
        FLOW.of_study(*stats("entropy", "tracks")),
    output:
        figure_files(FIELD_FIGURES),
    log:
        LOGS / "{study}/figures.log",
    priority: 2
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=20, kept_mb=20, tables=2, figures=1),
        runtime=FLOW.minutes(),
    params:
        stage=FLOW.stage("figures", FLOW.study_labels, FLOW.config.figures.model_dump()),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule draw_statistics:
    """The figures of a study's statistics. They need no verification run, so they are drawn meanwhile."""
    input:
        FLOW.of_study("data/{scenario}.nc"),
        FLOW.of_study(*stats("entropy", *INTENSITY, "phase_space", "phase_space_summary")),
    output:
        figure_files(name for name in FIGURES if name not in FIELD_FIGURES),
    log:
        LOGS / "{study}/statistics_figures.log",
    priority: 2
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=20, kept_mb=20, tables=2, figures=1),
        runtime=FLOW.minutes(),
    params:
        stage=FLOW.stage("figures", FLOW.study_labels, FLOW.config.figures.model_dump(exclude={"colormap", "layers"})),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule figures:
    """The figures of every study."""
    input:
        FLOW.files(*FIGURE_FILES),
        AMPLITUDE_FIGURE,
        BOX_IMAGES + BOX_PDFS,
