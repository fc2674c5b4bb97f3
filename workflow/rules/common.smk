import re

from kgflow.studies.expectations import table_for

RESULTS = FLOW.results
LOGS = RESULTS / "logs"
SOLVER_ENV = "../../envs/solver.yaml"
ANALYSIS_ENV = "../../envs/analysis.yaml"

# The tables of each statistics stage, in the order in which it writes them.
ENTROPY = ["entropy", "entropy_summary", "centroid", "envelope"]
INTENSITY = ["intensity", "kde"]
COMPARISONS = ["cliffs_delta", "kruskal_wallis"]
PHASE = ["phase_space", "phase_space_summary", "spectrum"]
DIAGNOSTICS = ["health", "tracks", "solitons", "bounces"]
MEASURES = ["measures", "curves", "lumps"]
LATEX = [
    "entropy_summary",
    "centroid",
    "envelope",
    "intensity",
    *COMPARISONS,
    "phase_space_summary",
    "health",
]
FIGURES = ["spacetime", "profiles", "intensity", "phase_space", "entropy", "conservation"]


def stats(*tables):
    return [f"stats/{table}.csv" for table in tables]


def scenario_stats(tables):
    return [RESULTS / f"{{study}}/stats/{table}/{{scenario}}.csv" for table in tables]


def measures_of(wildcards):
    """As a list, since their order is part of the result."""
    measures = FLOW.config.scenarios[wildcards.scenario].measures
    return {"measures": [(name, measure.model_dump(exclude_none=True)) for name, measure in measures.items()]}


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def captioned(path, caption, category, **options):
    """Lists an output in `snakemake --report`."""
    return report(str(path), caption=f"../report/{caption}.rst", category=category, **options)


def sweep_tables(*tables):
    paths = (RESULTS / f"sweeps/{{sweep}}/{table}.csv" for table in tables)
    return [captioned(path, "sweep", "sweeps", subcategory="{sweep}") for path in paths]


STATS_FILES = stats(*ENTROPY, *INTENSITY, *COMPARISONS, *PHASE, *DIAGNOSTICS)
FIGURE_FILES = [f"figures/{name}.{kind}" for name in FIGURES for kind in ("png", "pdf")]
LATEX_FILES = [f"tables/{name}.tex" for name in LATEX]
ANIMATION = "gifs/{scenario}." + FLOW.config.animation.suffix
STUDY_FILES = [
    "data/{scenario}.nc",
    *STATS_FILES,
    *stats(*MEASURES),
    *FIGURE_FILES,
    *LATEX_FILES,
    ANIMATION,
]
CLAIMS = FLOW.files("claims.csv", "claims.ok", "tables/claims.tex", studies=["paper"])
PAPER_STATS = FLOW.files("stats/corrections.csv", studies=["paper"], simulated=True)
MEASURED = any(scenario.measures for scenario in FLOW.config.scenarios.values())
NO_BLOW_UP = [RESULTS / "accurate/finite.ok"] if MEASURED else []
EXPECTATIONS = [RESULTS / "expectations.csv", RESULTS / "expectations.ok"] if FLOW.config.expect else []
EXPECTED_SWEEPS = sorted({RESULTS / "sweeps" / row.sweep for row in FLOW.config.expect if row.sweep})
# `sweeps` and `convergence` bring a report up to date, but do not run the whole study for one that is not there.
EXISTING_REPORT = [RESULTS / "report.html"] if (FLOW.folder / "report.html").exists() else []

# What `-f` and `-R` redo when they name a target.
FLOW.stages_of = {
    "simulate": ["simulate"],
    "netcdf": ["netcdf"],
    "entropy_stats": ["entropy"],
    "intensity_stats": ["intensity", "compare"],
    "phase_space": ["phase"],
    "diagnostics": ["diagnostics"],
    "measures": ["measures"],
    "latex": ["latex"],
    "figures": ["figures"],
    "draw_figures": ["figures"],
    "gifs": ["gif"],
    "plots": ["plot"],
    "claims": ["claims"],
    "expect": ["expectations"],
    "convergence": ["convergence"],
    "sweeps": ["sweep_plan"],
}


wildcard_constraints:
    study=one_of(FLOW.studies),
    scenario=one_of(FLOW.config.scenarios),
    sweep=one_of(FLOW.plan.sweeps),
    plot=one_of(FLOW.config.plots),
    table="[a-z_]+",
    chunk=r"\d+",
