rule simulate_scenario:
    """Raw frames of one scenario, resuming from a checkpoint if there is one."""
    input:
        FLOW.initial_files,
    output:
        RESULTS / "{study}/raw/{scenario}.frames",
    log:
        LOGS / "{study}/simulate/{scenario}.log",
    conda:
        SOLVER_ENV
    threads: FLOW.threads
    resources:
        mem_mb=FLOW.memory(rows=80),
        runtime=FLOW.minutes(runs=1),
    params:
        stage=FLOW.run_stage(
            "simulate",
            FLOW.simulation,
            # Neither changes the field. Samples name their probe, and a run is replayed for any other.
            {"checkpoint_seconds": FLOW.config.checkpoint_seconds, "probe": FLOW.config.analysis.probe},
            # Nor do measures. One that a run did not read is read from a repeat.
            measures_of,
        ),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule simulate:
    """Raw frames of every scenario that has no archive yet."""
    input:
        FLOW.simulations,
