# Rules of your own, beside kgflow's. `kgflow run` uses this file because of the `include:` line below.
from kgflow.support.provenance import workflow_root


include: workflow_root() / "Snakefile"


# kgflow's rules define RESULTS, the folder of results, and FLOW.config, the checked config.
SCENARIOS = list(FLOW.config.scenarios)


rule final_peak:
    """An example: the largest value of the first field in a scenario's last snapshot."""
    input:
        RESULTS / "accurate/data/{scenario}.nc",
    output:
        RESULTS / "own/{scenario}_peak.txt",
    run:
        import kgflow

        result = kgflow.open_result(input[0])
        field = result.attrs.get("fields", "phi").split()[0]
        Path(output[0]).write_text(f"{float(result[field].isel(t=-1).max())}\n")


rule everything:
    """What `kgflow run` makes: all of kgflow's results, and yours."""
    default_target: True
    input:
        rules.all.input,
        [RESULTS / f"own/{name}_peak.txt" for name in SCENARIOS],
