"""`kgflow run`: Snakemake, on the packaged workflow."""

import gc
import os
import re
import sys
from argparse import Namespace
from contextlib import chdir
from pathlib import Path

from kgflow.errors import ConfigError
from kgflow.pipeline.forkserver.launcher import FORK_SERVER
from kgflow.pipeline.job import CONFIG_VARIABLE, own_snakefile
from kgflow.support.cache import cache_folder, user_cache
from kgflow.support.machine import usable_cores
from kgflow.support.provenance import workflow_root

_CONFIG_FLAGS = ("--configfile", "--configfiles")
_PROFILE_FLAGS = ("--profile", "--workflow-profile")
_DIRECTORY_FLAGS = ("--directory", "-d")
_CORES_FLAG = re.compile(r"(-c|--cores)(=?\w+)?")
# A YAML or JSON file after one of these is the flag's own.
_FILE_FLAGS = (*_PROFILE_FLAGS, *_DIRECTORY_FLAGS, "--report", "--report-metadata", "--export-cwl")


def _split_flags(words: list[str]) -> list[str]:
    """`--flag=value` or `-dFOLDER` as two words, for the flags that are read here."""
    split = []
    for word in words:
        flag, equals, value = word.partition("=")
        if equals and flag in (*_CONFIG_FLAGS, *_PROFILE_FLAGS, *_DIRECTORY_FLAGS):
            split += [flag, value]
        elif word.startswith("-d") and len(word) > 2:
            split += ["-d", word[2:]]
        else:
            split.append(word)
    return split


def _places_after(flags: tuple[str, ...], words: list[str]) -> list[int]:
    return [place + 1 for place, word in enumerate(words[:-1]) if word in flags]


def _looks_like_config(word: str) -> bool:
    is_setting = "=" in word and not Path(word).exists()  # as in --config results_dir=a.yaml
    is_target = Path(word).name == "sweep.json"
    return word.lower().endswith((".yaml", ".yml", ".json")) and not (word.startswith("-") or is_setting or is_target)


def _take_config(words: list[str]) -> str | None:
    """Remove the config from the words, unless there are several, which only Snakemake can merge.

    kgflow reads the file itself: Snakemake's `--configfile` takes only UTF-8, and cannot name a line.
    """
    flagged, taken = _places_after(_CONFIG_FLAGS, words), _places_after(_FILE_FLAGS, words)
    named = [place for place, word in enumerate(words) if _looks_like_config(word) and place not in taken]
    places = sorted({*flagged, *named})
    if len(places) > 1 and not flagged:
        names = " and ".join(words[place] for place in places)
        raise ConfigError.at("", f"{names} all look like configs; name one, or merge them with `--configfile A B`.")
    if len(places) > 1:
        return None
    if not places:
        return "config.yaml"
    config = words.pop(places[0])
    if flagged:
        words.pop(places[0] - 1)
    return config


def _find_config(name: str, folder: Path) -> Path:
    """A named config is looked for here first, as Snakemake does, and config.yaml in the working folder first."""
    places = [folder / name, Path(name)] if name == "config.yaml" else [Path(name), folder / name]
    for path in places:
        if path.exists():
            return path.absolute()
    raise ConfigError.in_file(places[0], "there is no such file; check the name, or write one with `kgflow init`.")


def _find_shipped_profiles(words: list[str]) -> None:
    for place in _places_after(_PROFILE_FLAGS, words):
        name = words[place].removeprefix("workflow/").removeprefix("profiles/")
        shipped = workflow_root() / "workflow" / "profiles" / name
        is_users = Path(words[place]).exists() or (words[place - 1] != "--profile" and Path("profiles", name).exists())
        if shipped.is_dir() and not is_users:
            words[place] = str(shipped)


def _snakemake(words: list[str]) -> None:
    """Runs Snakemake in this process, which has already loaded much of what the Snakefile needs."""
    from snakemake.cli import main as snakemake

    sys.argv = ["snakemake", *words]
    snakemake()


def main(arguments: Namespace) -> None:
    words = _split_flags(arguments.words)
    gc.set_threshold(200_000)  # collecting while the libraries load takes a tenth of the time
    # Snakemake and Matplotlib keep caches in the home folder, which may be read-only.
    if not user_cache():
        os.environ["XDG_CACHE_HOME"] = os.environ["MPLCONFIGDIR"] = str(cache_folder("others"))
    if all(_CORES_FLAG.fullmatch(word) for word in words if word.startswith("-")):  # so jobs will run, and here
        FORK_SERVER.start_early()
    folders = [words[place] for place in _places_after(_DIRECTORY_FLAGS, words)]
    folder = Path(folders[-1] if folders else ".")
    chosen = _take_config(words)
    if chosen:
        config = _find_config(chosen, folder)
        os.environ[CONFIG_VARIABLE] = str(config)
        has_overrides = any(word.startswith(("--config", "-C")) for word in words)  # only Snakemake can merge those in
        if folder.is_dir() and not has_overrides and not own_snakefile(folder):
            from kgflow.pipeline.plan.load import load_plan

            with chdir(folder):
                load_plan([os.path.relpath(config)])  # refuses a bad config without waiting for Snakemake to start
    _find_shipped_profiles(words)
    options = ["--snakefile", str(own_snakefile(folder) or workflow_root() / "Snakefile")]
    if "SNAKEMAKE_PROFILE" not in os.environ and "--profile" not in words:
        options = ["--cores", str(usable_cores()), *options]  # a later --cores overrides this
    _snakemake([*options, *words])
