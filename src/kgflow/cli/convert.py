"""`kgflow convert`."""

import sys
from argparse import Namespace

import yaml

from kgflow.studies.paper.cases import convert_cases


def main(arguments: Namespace) -> None:
    config, notes = convert_cases(arguments.cases)
    text = yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True, width=110)
    sys.stdout.buffer.write(text.encode())
    for note in notes:
        print(note, file=sys.stderr)
