from kgflow.pipeline.plan.modes import asks_for_modes, excited_scenarios, modes_digest

MODE_FILES = FLOW.files("stats/modes.csv", "stats/modes_notes.csv", "figures/modes.png", studies=["accurate"])
EXCITED = excited_scenarios(FLOW.plan)
AMPLITUDE_FIGURE = [RESULTS / "accurate/figures/mode_amplitude.png"] if EXCITED else []
FLOW.stages_of["modes"] = ["modes"]


def modes_in_report(wildcards):
    """They are cheap, so once they have been made they are kept up to date."""
    were_made = (FLOW.folder / "accurate/stats/modes.csv").exists()
    return MODE_FILES + AMPLITUDE_FIGURE if were_made or "modes" in FLOW.targets or asks_for_modes(FLOW.plan) else []


rule find_modes:
    """The bound modes of each scenario's kink or static solution."""
    output:
        captioned(RESULTS / "accurate/stats/modes.csv", "modes", "accurate", subcategory="tables"),
        RESULTS / "accurate/stats/modes_notes.csv",
        captioned(RESULTS / "accurate/figures/modes.png", "modes", "accurate", subcategory="figures"),
        RESULTS / "accurate/figures/modes.pdf",
    log:
        LOGS / "accurate/modes.log",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(figures=2),
        runtime=FLOW.minutes(),
    params:
        stage=FLOW.stage("modes", FLOW.whole_config, decided_by=lambda wildcards: modes_digest(FLOW.plan)),
    shell:
        "{params.stage} -o {output:q} 2> {log:q}"


rule draw_mode_amplitudes:
    """The amplitude of each excited mode against time."""
    input:
        [RESULTS / f"accurate/data/{name}.nc" for name in EXCITED],
    output:
        captioned(RESULTS / "accurate/figures/mode_amplitude.png", "modes", "accurate", subcategory="figures"),
        RESULTS / "accurate/figures/mode_amplitude.pdf",
    log:
        LOGS / "accurate/mode_amplitudes.log",
    conda:
        ANALYSIS_ENV
    resources:
        mem_mb=FLOW.memory(figures=1),
        runtime=FLOW.minutes(),
    params:
        stage=FLOW.stage("mode_amplitudes", FLOW.study_labels, {"dpi": FLOW.config.figures.dpi}),
    shell:
        "{params.stage} -i {input:q} -o {output:q} 2> {log:q}"


rule modes:
    """The bound modes of every scenario that has any. It simulates nothing."""
    input:
        MODE_FILES,
