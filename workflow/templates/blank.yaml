# yaml-language-server: $schema=config.schema.json
#
# `kgflow check` validates this file, `kgflow run` runs it, and `kgflow schema --markdown` lists every key.

scenarios:
  collision:
    potential: {type: formula, V: (phi^2 - 1)^2 / 4}
    initial: {type: kink_antikink, separation: 20, velocity: 0.3}
    grid: {x_min: -50, x_max: 50, boundary: absorbing}
    time: {end: 80}
