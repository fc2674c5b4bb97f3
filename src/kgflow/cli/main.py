"""The `kgflow` command. Each subcommand imports what it needs only when it runs."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from kgflow.errors import ConfigError, KgflowError

_OVERVIEW = """\
Solve the nonlinear Klein-Gordon equation, and turn the solutions into
statistics, figures, GIFs and a report.

To start:  kgflow init --blank && kgflow run"""
_RUN = """\
targets (the default builds all but the last three):
  simulate, netcdf, entropy_stats, intensity_stats, phase_space, diagnostics,
  measures, figures, gifs,
  latex                     one stage, for all scenarios
  plots                     the config's own figures
  paper, accurate           one study
  claims                    the paper's numbers, checked
  expect                    the config's own numbers, checked
  modes                     the bound modes of each kink or static solution
  sweeps                    the sweeps of the config
  convergence               observed orders and error estimates

examples:
  kgflow run                            everything, on all cores
  kgflow run mine.yaml figures -c 4     one stage of another config
  kgflow run -n                         say what would be done
  kgflow run sweeps --profile slurm     on a cluster

`snakemake --help` lists the other flags."""


def _parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(prog="kgflow", description=_OVERVIEW, formatter_class=layout)
    parser.add_argument("--version", action="store_true", help="print the version and commit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str, **options: Any) -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, description=description, formatter_class=layout, **options)

    init = command("init", "write a config.yaml, by default with the paper's four scenarios")
    init.add_argument("folder", metavar="DIR", nargs="?", default=".", help="where to write it (default: here)")
    template = init.add_mutually_exclusive_group()
    template.add_argument("--blank", action="store_true", help="one small scenario instead")
    template.add_argument("--example", metavar="NAME", help="a study from the gallery instead, such as phi4")
    init.add_argument("--snakefile", action="store_true", help="also a Snakefile for rules of your own")
    check = command("check", "validate a config, and print each scenario's boundary, time step, resolution and size")
    check.add_argument("config", metavar="CONFIG", nargs="?", default="config.yaml", help="default: config.yaml")
    usage = "kgflow run [CONFIG] [Snakemake's targets and flags]"
    command("run", "run the workflow in the current folder", usage=usage, epilog=_RUN)
    export = command("export", "pack a finished study into one archive, which regenerates it without kgflow installed")
    export.add_argument("archive", metavar="FILE.zip", help="the archive to write")
    export.add_argument("config", metavar="CONFIG", nargs="?", default="config.yaml", help="default: config.yaml")
    export.add_argument("--include", nargs="+", default=[], metavar="PATH", help="further files or folders to pack")
    command("reproduce", "regenerate the exported study in this folder, and say whether its results match")
    keep = command("keep", "keep the simulations and sweeps of another version of kgflow, where they fit the config")
    keep.add_argument("config", metavar="CONFIG", nargs="?", default="config.yaml", help="default: config.yaml")
    convert = command(
        "convert", "print amangkurat case files as one config", epilog="kgflow convert *.txt > config.yaml"
    )
    convert.add_argument("cases", metavar="CASE.txt", nargs="+", help="files of `key = value` lines")
    schema = command("schema", "print the JSON Schema of config.yaml, for editors")
    schema.add_argument("--markdown", action="store_true", help="print the reference of all keys instead")
    stage = command("stage", "run one job of the workflow (the rules call this)")
    stage.add_argument("name", help="a module of kgflow.pipeline.stages")
    stage.add_argument("-i", "--inputs", nargs="*", default=[], metavar="FILE")
    stage.add_argument("-o", "--outputs", nargs="*", default=[], metavar="FILE")
    stage.add_argument("-s", "--settings", action="append", default=[], metavar="JSON", help="may be repeated")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words, parser = list(sys.argv[1:] if argv is None else argv), _parser()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for terminals that have no φ
    if words[:1] == ["run"] and not {"-h", "--help"} & set(words):
        arguments = argparse.Namespace(command="run", words=words[1:], version=False)  # the rest is Snakemake's
    else:
        arguments = parser.parse_args(words)
    if arguments.version:
        from kgflow.support.provenance import commit, versions

        print(f"kgflow {versions()['kgflow']}, commit {commit()}")
        return 0
    if not arguments.command:
        parser.print_help()
        return 2
    os.environ.pop("MPLBACKEND", None)  # no command opens a window, and an unknown name stops Matplotlib from loading
    try:
        return import_module(f"kgflow.cli.{arguments.command}").main(arguments) or 0
    except KgflowError as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, ConfigError) else 1
    except KeyboardInterrupt:
        return 130
