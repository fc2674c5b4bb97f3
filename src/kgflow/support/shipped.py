"""The files of a checkout that a wheel carries. The build hook reads this module, so it imports nothing of kgflow."""

_SAME_NAME = ["Snakefile", "config.yaml", "workflow", "examples", "run", "LICENSE"]
_SAME_NAME += [
    f"envs/{name}" for name in ("solver.yaml", "analysis.yaml", "requirements-core.txt", "requirements-uv.txt")
]
# By their paths in a wheel's kgflow/_workflow. Snakemake looks for profiles/default beside the Snakefile.
SHIPPED = {name: name for name in _SAME_NAME} | {"profiles": "workflow/profiles"}
