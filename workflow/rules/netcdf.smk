rule netcdf_scenario:
    """The archive file of one scenario."""
    input:
        FLOW.frames,
    output:
        RESULTS / "{study}/data/{scenario}.nc",
    log:
        LOGS / "{study}/netcdf/{scenario}.log",
    conda:
        SOLVER_ENV
    resources:
        mem_mb=FLOW.memory(rows=10),
        runtime=FLOW.minutes(),
    params:
        stage=FLOW.run_stage("netcdf", FLOW.archive),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule netcdf:
    """The archive file of every scenario."""
    input:
        FLOW.files("data/{scenario}.nc"),
