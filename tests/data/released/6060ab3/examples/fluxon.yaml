# A fluxon in an annular Josephson junction of length L = 60. The bias current f pushes it round against the damping α,
# until it reaches McLaughlin and Scott's speed u = (1 + (4α/(πf))²)^(−1/2). Each turn raises φ by 2π, so the mean voltage
# is 2πu/L. Every tolerance is 1 %.
scenarios:
  fluxon:
    label: Josephson fluxon
    potential: {type: sine_gordon}
    initial: {type: antikink, position: -15}
    grid: {x_min: -30, x_max: 30, points: 512}
    time: {end: 200, snapshots: 201}
    damping: 0.05
    drive: 0.05
    measures:
      voltage: {formula: pi, over: mean, take: mean, after: 150} # pi is φ_t
sweeps:
  current_voltage: # the junction's I–V curve, in figures/measures.png
    scenario: fluxon
    vary:
      drive: {from: 0.01, to: 0.15, count: 15}
expect:
  - {scenario: fluxon, measure: voltage, value: 0.06468, tolerance: 6.4e-4, source: &theory McLaughlin and Scott's formula}
  - {sweep: current_voltage, member: {drive: 0.01}, measure: voltage, value: 0.01625, tolerance: 1.6e-4, source: *theory}
  - {sweep: current_voltage, member: {drive: 0.1}, measure: voltage, value: 0.08834, tolerance: 8.8e-4, source: *theory}
  - {sweep: current_voltage, member: {drive: 0.15}, measure: voltage, value: 0.09640, tolerance: 9.6e-4, source: *theory}
results_dir: results/examples/fluxon
