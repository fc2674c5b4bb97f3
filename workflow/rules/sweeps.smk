rule define_sweep:
    """A sweep's runs, as its jobs will read them."""
    input:
        FLOW.initial_files,
    output:
        RESULTS / "sweeps/{sweep}/sweep.json",
    log:
        LOGS / "sweeps/{sweep}/define.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        stage=FLOW.stage("sweep_plan", FLOW.sweep, FLOW.whole_config, decided_by=FLOW.physics),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule run_chunk:
    """The runs of a chunk that are not stored yet."""
    input:
        RESULTS / "sweeps/{sweep}/sweep.json",
    output:
        RESULTS / "sweeps/{sweep}/chunks/{chunk}.txt",
    log:
        LOGS / "sweeps/{sweep}/chunk_{chunk}.log",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=2000, copies=60),
        runtime=FLOW.minutes(runs=1, passes=0),
    params:
        stage=FLOW.stage(
            "sweep_chunk",
            lambda wildcards: {
                "chunk": int(wildcards.chunk),
                "chunks": FLOW.plan.sweeps[wildcards.sweep].chunks,
            },
        ),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule tabulate_sweep:
    """Outcomes, refinement and windows."""
    input:
        RESULTS / "sweeps/{sweep}/sweep.json",
        lambda wildcards: [
            RESULTS / f"sweeps/{wildcards.sweep}/chunks/{chunk}.txt"
            for chunk in range(FLOW.plan.sweeps[wildcards.sweep].chunks)
        ],
    output:
        sweep_tables("outcomes", "refined", "windows"),
    log:
        LOGS / "sweeps/{sweep}/tables.log",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=2000, copies=60),
        runtime=FLOW.minutes(runs=1, passes=0),
    params:
        stage=FLOW.stage("sweep_tables"),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule draw_sweep:
    """The figures that suit a sweep."""
    input:
        RESULTS / "sweeps/{sweep}/sweep.json",
        rules.tabulate_sweep.output,
        # So that whatever asks for the figures gets these tables too.
        lambda wildcards: [
            RESULTS / f"sweeps/{wildcards.sweep}/{table}.csv"
            for table in FLOW.plan.sweeps[wildcards.sweep].measure_tables
        ],
    output:
        RESULTS / "sweeps/{sweep}/figures.txt",
    log:
        LOGS / "sweeps/{sweep}/figures.log",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(figures=1),
        runtime=FLOW.minutes(passes=0),
    params:
        stage=FLOW.stage("sweep_figures", FLOW.config.figures.model_dump(exclude={"layers"}), decided_by=FLOW.whole),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule list_sweep_figures:
    """Names the folder of figures. Snakemake would empty it before a job that had a command."""
    input:
        RESULTS / "sweeps/{sweep}/figures.txt",
    output:
        report(
            directory(RESULTS / "sweeps/{sweep}/figures"),
            patterns=["{name}.png"],
            caption="../report/sweep.rst",
            category="sweeps",
            subcategory="{sweep}",
        ),
    localrule: True
    params:
        stage=FLOW.no_stage,


rule sweeps:
    """Every sweep of the config."""
    input:
        [RESULTS / "sweeps" / name / file for name in FLOW.plan.sweeps for file in ("outcomes.csv", "figures")],
        EXPECTATIONS if EXPECTED_SWEEPS else [],
        EXISTING_REPORT,
