rule animate_scenario:
    """The growing surface of one scenario."""
    input:
        RESULTS / "{study}/data/{scenario}.nc",
    output:
        captioned(RESULTS / "{study}/gifs/{scenario}.{format}", "gif", "{study}", subcategory="animations"),
    log:
        LOGS / "{study}/{format}/{scenario}.log",
    wildcard_constraints:
        format="gif|mp4",
    # Nothing waits for GIFs, so they fill the cores that are idle at the end. But a lone one would be left running alone.
    priority: -1 if len(FLOW.plan.runs) > 1 else 1
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(rows=10),
        runtime=FLOW.minutes(),
    params:
        stage=FLOW.stage(
            "gif",
            lambda wildcards: {"label": FLOW.config.label(wildcards.scenario)},
            {"animation": FLOW.config.animation.model_dump(exclude={"format"})},
        ),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule gifs:
    """The animation of every scenario."""
    input:
        FLOW.files(ANIMATION),
