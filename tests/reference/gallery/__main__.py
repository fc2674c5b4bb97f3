"""Make values.json again, or some examples' part of it:

PYTHONPATH=tests ./run python -m reference.gallery [EXAMPLE ...]
"""

import json
import sys

from reference.gallery import FILE, chain, kinks, lumps, planes, random_fields, round_solutions, stored

EXAMPLES = {
    "phi6_collision": kinks.phi6_collision,
    "double_sine_gordon": kinks.double_sine_gordon,
    "impurity": kinks.impurity,
    "wobble": kinks.wobble,
    "junction": kinks.junction,
    "oscillon": lumps.oscillon,
    "spherical_oscillon": lumps.spherical_oscillon,
    "q_balls": lumps.q_balls,
    "ring": planes.ring,
    "vortices": planes.vortices,
    "quench": random_fields.quench,
    "domain_walls": random_fields.domain_walls,
    "false_vacuum": random_fields.false_vacuum,
    "oscillon_energy": lumps.oscillon_energy,
    "q_balls_2d": round_solutions.q_balls_2d,
    "bubbles": round_solutions.bubbles,
    "chain": chain.chain,
}

for example in sys.argv[1:] or EXAMPLES:
    values = {name: float(f"{value:.11g}") for name, value in EXAMPLES[example]().items()}
    print(example, values, flush=True)
    FILE.write_text(json.dumps(stored() | {example: values}, indent=2, sort_keys=True) + "\n")
