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
        settings=FLOW.settings("netcdf", FLOW.archive),
    shell:
        "{STAGE} netcdf -i {input:q} -o {output:q} -s {params.settings:q} 2> {log:q}"


rule netcdf:
    """The archive file of every scenario."""
    input:
        FLOW.files("data/{scenario}.nc"),
