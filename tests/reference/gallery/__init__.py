"""The values that examples/ expects of the separate solver. They are kept in values.json."""

import json
from pathlib import Path

FILE = Path(__file__).with_name("values.json")


def stored():
    return json.loads(FILE.read_text())
