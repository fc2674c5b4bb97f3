rule compute_expectations:
    """The rows of `expect` beside the computed values."""
    input:
        sorted({RESULTS / table_for(row, FLOW.config) for row in FLOW.config.expect}),
    output:
        captioned(RESULTS / "expectations.csv", "expectations", "expectations"),
    log:
        LOGS / "expectations/table.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("expectations", FLOW.whole_config),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule judge_expectations:
    """Fails if a row did, leaving the table and the report to be read."""
    input:
        RESULTS / "expectations.csv",
    output:
        RESULTS / "expectations.ok",
    log:
        LOGS / "expectations/verdict.log",
    priority: -2  # so that its message comes last
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("expectations_verdict"),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule expect:
    """The rows of `expect`, checked, with all that they need."""
    input:
        EXPECTATIONS,
        [folder / "figures.txt" for folder in EXPECTED_SWEEPS],
