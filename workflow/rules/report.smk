rule write_report:
    """One page with all results, to read offline."""
    input:
        FLOW.files("data/{scenario}.nc", *STATS_FILES, *(f"figures/{name}.png" for name in FIGURES)),
        FLOW.files("claims.csv", studies=["paper"]),
        PAPER_STATS,
        FLOW.files(*COMPARISON_FILES, studies=["paper"], simulated=True),
        FLOW.files("stats/measures.csv", "stats/curves.csv", studies=FLOW.studies if MEASURED else []),
        EXPECTATIONS[:1],  # the table, but not the verdict: a failed row leaves the report to be read
        [folder / "figures.txt" for folder in EXPECTED_SWEEPS],
        modes_in_report,
        POWER_TABLE if BOXES else [],
        BOX_IMAGES,
        [path for path in PLOT_FILES if path.suffix != ".pdf"],
        FLOW.extras,
    output:
        RESULTS / "report.html",
    log:
        LOGS / "report.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=10, kept_mb=10, tables=1, figures=0.5),
        runtime=FLOW.minutes(passes=2),
    params:
        stage=FLOW.stage("report", FLOW.whole_config, {"animation": ANIMATION, "warnings": FLOW.plan.warnings}),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"
