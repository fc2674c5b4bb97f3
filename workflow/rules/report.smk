rule write_report:
    """One page with all results, to read offline."""
    input:
        FLOW.files("data/{scenario}.nc", *STATS_FILES, *(f"figures/{name}.png" for name in FIGURES)),
        FLOW.files("claims.csv", studies=["paper"]),
        PAPER_STATS,
        FLOW.extras,
    output:
        RESULTS / "report.html",
    log:
        LOGS / "report.log",
    localrule: True
    conda:
        ANALYSIS_ENV
    params:
        settings=FLOW.settings("report", FLOW.report_settings),
    shell:
        "{STAGE} report -i {input:q} -o {output:q} -s {params.settings:q} 2> {log:q}"
