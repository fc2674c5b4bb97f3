def measure_tables(wildcards):
    measured = [name for name in FLOW.names(wildcards.study) if FLOW.config.scenarios[name].measures]
    return [RESULTS / wildcards.study / f"stats/{table}/{name}.csv" for table in MEASURES for name in measured]


rule measure_scenario:
    """The measures of one scenario, with their errors, their curves and its lumps."""
    input:
        RESULTS / "{study}/data/{scenario}.nc",
        FLOW.initial_files,
    output:
        scenario_stats(MEASURES),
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
    """The measures of all of a study's scenarios. The tables are empty if they have none."""
    input:
        measure_tables,
    output:
        [captioned(RESULTS / "{study}" / path, "table", "{study}", subcategory="tables") for path in stats(*MEASURES)],
    log:
        LOGS / "{study}/collect/measures.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("collect_measures", FLOW.study_labels),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule judge_blow_ups:
    """Fails if a run blew up, leaving what was measured until then to be read."""
    input:
        [RESULTS / f"accurate/data/{name}.nc" for name in FLOW.simulated if FLOW.config.scenarios[name].measures],
    output:
        RESULTS / "accurate/finite.ok",
    log:
        LOGS / "accurate/blow_ups.log",
    priority: -2  # so that its message comes last
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("blow_up_verdict"),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule average_sweep:
    """The mean and standard error of each measure over a sweep's seeds, and the survival curves."""
    input:
        RESULTS / "sweeps/{sweep}/sweep.json",
        RESULTS / "sweeps/{sweep}/outcomes.csv",
    output:
        sweep_tables("means", "survival"),
    log:
        LOGS / "sweeps/{sweep}/means.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("sweep_means"),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule sweep_curves:
    """The curves of a sweep's measures, and their fits against its main key."""
    input:
        RESULTS / "sweeps/{sweep}/sweep.json",
        RESULTS / "sweeps/{sweep}/outcomes.csv",
        lambda wildcards: [RESULTS / f"sweeps/{wildcards.sweep}/means.csv"]
        * FLOW.plan.sweeps[wildcards.sweep].has_means,
    output:
        sweep_tables("curves", "fits"),
    log:
        LOGS / "sweeps/{sweep}/curves.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("sweep_curves"),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule measures:
    """The measures of every scenario."""
    input:
        FLOW.files(*stats(*MEASURES)),
        NO_BLOW_UP,
