# A heat bath shakes a field in a false vacuum until it crosses the barrier somewhere, and then runs away. Each run
# stops at that event. The waiting times are exponentially distributed. The tolerance is three standard errors.
scenarios:
  metastable:
    label: False vacuum
    potential: {type: formula, V: phi^2 / 2 - phi^4 / 4}
    initial: {type: formula, phi: 0}
    grid: {x_min: -32, x_max: 32, points: 128, boundary: periodic}
    time: {end: 100, stop: decay}
    damping: 1
    temperature: 0.15
    measures:
      decay: {formula: abs(phi), over: max, take: first_above, level: 3}
sweeps:
  seeds:
    scenario: metastable
    vary:
      seed: {from: 1, to: 200, count: 200}
expect:
  - {sweep: seeds, measure: decay_rate, value: 0.00786, tolerance: 0.0023, source: the separate solver}
results_dir: results/examples/false_vacuum
