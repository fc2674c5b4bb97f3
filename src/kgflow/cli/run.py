"""`kgflow run`: Snakemake, on the packaged workflow."""

import os
import sys
from argparse import Namespace
from pathlib import Path

from kgflow.errors import ConfigError
from kgflow.pipeline.job import CONFIG_VARIABLE
from kgflow.support.cache import cache_folder, user_cache
from kgflow.support.provenance import workflow_root


def _take_config(words: list[str]) -> str:
    """kgflow reads the file itself: Snakemake's `--configfile` takes only UTF-8, and cannot name a line."""
    for flag in ("--configfile", "--configfiles"):
        if flag in words[:-1]:
            place = words.index(flag)
            if not any(word.lower().endswith((".yaml", ".yml")) for word in words[place + 2 : place + 3]):
                words.pop(place)
                return words.pop(place)
    if words and words[0].lower().endswith((".yaml", ".yml", ".json")):
        return words.pop(0)
    return "config.yaml"


def main(arguments: Namespace) -> None:
    words, root = list(arguments.words), workflow_root()
    config = _take_config(words)
    if not Path(config).exists() and "--configfile" not in words:
        raise ConfigError.in_file(config, "there is no such file; check the name, or write one with `kgflow init`.")
    if not any(word.startswith(("--config", "-C")) for word in words):  # which only Snakemake can merge in
        from kgflow.pipeline.plan import load_plan

        load_plan([config])  # refuses a bad config without waiting for Snakemake to start
    for place, word in enumerate(words[:-1]):  # the shipped profiles go by their names
        shipped = root / "workflow" / "profiles" / words[place + 1].removeprefix("workflow/profiles/")
        if word == "--profile" and not Path(words[place + 1]).exists() and shipped.is_dir():
            words[place + 1] = str(shipped)
    if not ("SNAKEMAKE_PROFILE" in os.environ or any(word.startswith("--profile") for word in words)):
        words = ["--cores", "all", *words]  # a later --cores overrides this
    os.environ[CONFIG_VARIABLE] = str(Path(config).absolute())
    # Snakemake and Matplotlib keep caches in the home folder, which may be read-only.
    if not user_cache():
        os.environ["XDG_CACHE_HOME"] = os.environ["MPLCONFIGDIR"] = str(cache_folder("others"))
    # Snakemake takes this process's place, and so its signals too.
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(root / "Snakefile"), *words])
