"""Upper limits, all well above real use, that keep a slip from exhausting the machine."""

CONFIG_BYTES = 2_000_000
CONFIG_VALUES = 250_000  # after aliases are expanded
CONFIG_DEPTH = 32
SCENARIOS = 200
SOLITONS = 200
FIELDS = 8
NAME_BYTES = 100
LABEL_LENGTH = 200
FORMULA_LENGTH = 2_000
FORMULA_DEPTH = 100
FORMULA_POWER = 1_000  # product of nested exponents
MAGNITUDE = 1e30
POINTS = 2**22
BOX_POINTS = 2**40
REFINED_BOX_POINTS = 2**23  # `points: auto` refines a 2D or 3D grid no further
SLICES = 8
SNAPSHOTS = 1_000_000
STEPS = 10**10
SWEEP_RUNS = 1_000_000
INITIAL_FILE_BYTES = 400_000_000


ANGULAR_MOMENTUM = 100
