def measure_tables(wildcards):
    measured = (name for name in FLOW.names(wildcards.study) if FLOW.config.scenarios[name].measures)
    return [RESULTS / wildcards.study / f"stats/measures/{name}.csv" for name in measured]


rule measure_scenario:
    """The measures of one scenario, with their errors."""
    input:
        RESULTS / "{study}/data/{scenario}.nc",
        FLOW.initial_file,
    output:
        RESULTS / "{study}/stats/measures/{scenario}.csv",
    log:
        LOGS / "{study}/measures/{scenario}.log",
    conda:
        ANALYSIS_ENV
    threads: FLOW.threads
    resources:
        mem_mb=FLOW.memory(rows=100, copies=40),
        runtime=FLOW.minutes(runs=2, verified=True),
    params:
        stage=FLOW.stage("measures", measures_of, FLOW.verification),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule collect_measures:
    """The measures of all of a study's scenarios. The table is empty if they have none."""
    input:
        measure_tables,
    output:
        captioned(RESULTS / "{study}/stats/measures.csv", "table", "{study}", subcategory="tables"),
    log:
        LOGS / "{study}/collect/measures.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("collect_measures", FLOW.study_labels),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule average_sweep:
    """The mean and standard error of each measure, over a sweep's seeds."""
    input:
        RESULTS / "sweeps/{sweep}/sweep.json",
        RESULTS / "sweeps/{sweep}/outcomes.csv",
    output:
        captioned(RESULTS / "sweeps/{sweep}/means.csv", "sweep", "sweeps", subcategory="{sweep}"),
    log:
        LOGS / "sweeps/{sweep}/means.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("sweep_means"),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule measures:
    """The measures of every scenario."""
    input:
        FLOW.files("stats/measures.csv"),
