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
        FLOW.initial_files,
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


COMPARISON_FILES = ["figures/comparison/{scenario}/spacetime.png", "figures/comparison/{scenario}/phase_space.png"]


rule compare_studies:
    """A scenario as published beside the accurate one, on the same scales, for the report."""
    input:
        [
            RESULTS / study / file
            for study in ("paper", "accurate")
            for file in ("data/{scenario}.nc", *stats("phase_space/{scenario}", "phase_space_summary/{scenario}"))
        ],
    output:
        [RESULTS / "paper" / file for file in COMPARISON_FILES],
    log:
        LOGS / "paper/comparison/{scenario}.log",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=20, kept_mb=20, tables=2, figures=1),
        runtime=FLOW.minutes(),
    params:
        stage=FLOW.stage(
            "comparison", {"colormap": FLOW.config.figures.colormap, "dpi": min(FLOW.config.figures.dpi, 200)}
        ),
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
        XDMF_FILES,
