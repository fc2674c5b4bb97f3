rule refine_scenario:
    """Runs of one scenario with other steps and grids."""
    input:
        FLOW.initial_files,
    output:
        RESULTS / "convergence/errors/{scenario}.csv",
        RESULTS / "convergence/summary/{scenario}.csv",
    log:
        LOGS / "convergence/scenarios/{scenario}.log",
    conda:
        ANALYSIS_ENV
    threads: FLOW.threads
    resources:
        mem_mb=FLOW.memory(rows=600, kept_mb=100, copies=30),
        runtime=FLOW.minutes(runs=40),
    params:
        stage=FLOW.stage("convergence", FLOW.simulation, decided_by=FLOW.physics),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule collect_convergence:
    """One convergence table of all scenarios."""
    input:
        lambda wildcards: [RESULTS / f"convergence/{wildcards.table}/{name}.csv" for name in FLOW.simulated],
    output:
        captioned(RESULTS / "convergence/{table}.csv", "convergence", "convergence"),
    log:
        LOGS / "convergence/{table}.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("collect", FLOW.study_labels),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule draw_convergence:
    """Error against step and points."""
    input:
        RESULTS / "convergence/errors.csv",
        RESULTS / "convergence/summary.csv",
    output:
        captioned(RESULTS / "convergence/convergence.png", "convergence", "convergence"),
        RESULTS / "convergence/convergence.pdf",
    log:
        LOGS / "convergence/figure.log",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(figures=1),
        runtime=FLOW.minutes(),
    params:
        stage=FLOW.stage("convergence_figure", {"dpi": FLOW.config.figures.dpi}, decided_by=FLOW.whole),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule convergence:
    """Observed orders and error estimates of every scenario."""
    input:
        [RESULTS / "convergence/convergence.png"] if FLOW.simulated else [],
        EXISTING_REPORT,
