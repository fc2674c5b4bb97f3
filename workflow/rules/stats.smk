rule entropy_scenario:
    """Entropies, centroid and envelope of one scenario."""
    input:
        RESULTS / "{study}/data/{scenario}.nc",
    output:
        scenario_stats(ENTROPY),
    log:
        LOGS / "{study}/entropy/{scenario}.log",
    priority: 2
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=80, tables=1),
        runtime=FLOW.minutes(passes=2),
    params:
        stage=FLOW.stage("entropy"),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule intensity_scenario:
    """Descriptives and density of |φ| in one scenario."""
    input:
        RESULTS / "{study}/data/{scenario}.nc",
    output:
        scenario_stats(INTENSITY),
    log:
        LOGS / "{study}/intensity/{scenario}.log",
    priority: 2
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=20, kept_mb=30),
        runtime=FLOW.minutes(passes=2),
    params:
        stage=FLOW.stage("intensity", FLOW.sampling, {"kde_points": FLOW.config.analysis.kde_points}),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule phase_scenario:
    """Phase space and frequency spectrum of one scenario."""
    input:
        RESULTS / "{study}/data/{scenario}.nc",
    output:
        scenario_stats(PHASE),
    log:
        LOGS / "{study}/phase_space/{scenario}.log",
    priority: 2
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=80, tables=1),
        runtime=FLOW.minutes(runs=1),
    params:
        stage=FLOW.stage("phase", {"probe": FLOW.config.analysis.probe}),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule diagnose_scenario:
    """Health, with the verification run, and soliton tracks of one scenario."""
    input:
        RESULTS / "{study}/data/{scenario}.nc",
        FLOW.initial_files,
    output:
        scenario_stats(DIAGNOSTICS),
    log:
        LOGS / "{study}/health/{scenario}.log",
    priority: 3  # the longest job that the figures wait for
    conda:
        ANALYSIS_ENV
    threads: FLOW.threads
    resources:
        mem_mb=FLOW.memory(rows=400, kept_mb=100, tables=1, copies=40),
        runtime=FLOW.minutes(passes=4, verified=True),
    params:
        stage=FLOW.stage("diagnostics", FLOW.verification),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule compare_scenarios:
    """Cliff's δ and Kruskal–Wallis across a study."""
    input:
        FLOW.of_study("data/{scenario}.nc"),
    output:
        [RESULTS / "{study}" / path for path in stats(*COMPARISONS)],
    log:
        LOGS / "{study}/compare.log",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=10, kept_mb=10),
        runtime=FLOW.minutes(passes=4),
    params:
        stage=FLOW.stage("compare", FLOW.sampling),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule collect_table:
    """One table of all of a study's scenarios."""
    input:
        FLOW.of_study("stats/{table}/{scenario}.csv"),
    output:
        captioned(RESULTS / "{study}/stats/{table}.csv", "table", "{study}", subcategory="tables"),
    log:
        LOGS / "{study}/collect/{table}.log",
    wildcard_constraints:
        table=one_of(ENTROPY + INTENSITY + PHASE + DIAGNOSTICS),
    priority: 4
    localrule: True
    conda:
        ANALYSIS_ENV
    threads: 0  # it is over at once, and so need not wait for a core
    params:
        stage=FLOW.stage("collect", FLOW.study_labels),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule latex_tables:
    """A study's main tables, for a manuscript."""
    input:
        FLOW.of_study(*stats(*LATEX)),
    output:
        [RESULTS / "{study}" / path for path in LATEX_FILES],
    log:
        LOGS / "{study}/latex.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("latex", FLOW.study_labels),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule entropy_stats:
    """Entropy tables of every scenario."""
    input:
        FLOW.files(*stats(*ENTROPY)),


rule intensity_stats:
    """Intensity tables of every scenario, and their comparison."""
    input:
        FLOW.files(*stats(*INTENSITY, *COMPARISONS)),


rule phase_space:
    """Phase-space tables of every scenario."""
    input:
        FLOW.files(*stats(*PHASE)),


rule diagnostics:
    """Health and soliton tracks of every scenario."""
    input:
        FLOW.files(*stats(*DIAGNOSTICS)),


rule latex:
    """The main tables as LaTeX."""
    input:
        FLOW.files(*LATEX_FILES),
