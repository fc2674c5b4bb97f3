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


XDMF_FILES = [RESULTS / f"{study}/data/{name}.xdmf" for (study, name), run in FLOW.plan.runs.items() if run.shape]


rule describe_for_paraview:
    """The XDMF file of a 2D or 3D result, and its grid's points."""
    input:
        RESULTS / "{study}/data/{scenario}.nc",
    output:
        RESULTS / "{study}/data/{scenario}.xdmf",
        RESULTS / "{study}/data/{scenario}.h5",
    log:
        LOGS / "{study}/xdmf/{scenario}.log",
    conda:
        SOLVER_ENV
    resources:
        mem_mb=FLOW.memory(rows=10),
        runtime=FLOW.minutes(),
    params:
        stage=FLOW.stage("xdmf"),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule netcdf:
    """The archive file of every scenario."""
    input:
        FLOW.files("data/{scenario}.nc"),
        XDMF_FILES,
