rule compute_claims:
    """The paper's 200 numbers beside the computed ones."""
    input:
        FLOW.files("data/{scenario}.nc", studies=["paper"]),
    output:
        captioned(RESULTS / "paper/claims.csv", "claims", "paper", subcategory="tables"),
    log:
        LOGS / "paper/claims.log",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=40, kept_mb=10, tables=1),
        runtime=FLOW.minutes(passes=2),
    params:
        stage=FLOW.stage("claims", FLOW.sampling),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule judge_claims:
    """Fails if a claim did, leaving the table to be read."""
    input:
        RESULTS / "paper/claims.csv",
    output:
        RESULTS / "paper/claims.ok",
    log:
        LOGS / "paper/verdict.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("verdict"),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule latex_claims:
    """The claims, for a manuscript."""
    input:
        RESULTS / "paper/claims.csv",
    output:
        RESULTS / "paper/tables/claims.tex",
    log:
        LOGS / "paper/latex_claims.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("latex", {"labels": {}}),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule correct_scenario:
    """The paper's errors, corrected one at a time."""
    input:
        RESULTS / "accurate/data/{scenario}.nc",
        FLOW.initial_file,
    output:
        RESULTS / "{study}/stats/corrections/{scenario}.csv",
    log:
        LOGS / "{study}/corrections/{scenario}.log",
    wildcard_constraints:
        study="paper",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=200, kept_mb=10, tables=1),
        runtime=FLOW.minutes(runs=10, passes=10),
    params:
        stage=FLOW.stage("corrections", FLOW.simulation, decided_by=FLOW.physics),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule collect_corrections:
    """The corrections of all scenarios."""
    input:
        FLOW.files("stats/corrections/{scenario}.csv", studies=["paper"], simulated=True),
    output:
        captioned(RESULTS / "paper/stats/corrections.csv", "corrections", "paper", subcategory="tables"),
    log:
        LOGS / "paper/collect/corrections.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("collect", {"labels": FLOW.labels("paper")}),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule claims:
    """The paper's numbers, checked."""
    input:
        CLAIMS,


rule paper:
    """The paper as published."""
    input:
        FLOW.files(*STUDY_FILES, studies=["paper"]),
        CLAIMS,


rule accurate:
    """The study with the right physics."""
    input:
        FLOW.files(*STUDY_FILES, studies=["accurate"]),
        NO_BLOW_UP,
