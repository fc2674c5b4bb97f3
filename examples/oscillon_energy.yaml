# The energy near a spherical oscillon. It sheds its excess within a few periods, radiates slowly for five hundred,
# and then disperses all at once.
scenarios:
  ball:
    label: Spherical oscillon
    potential: {type: phi4}
    initial: {type: formula, phi: -1 + 2 * exp(-r^2 / 2.4^2)}
    grid: {geometry: radial, dimensions: 3, r_max: 256, points: 768, boundary: absorbing, absorber_width: 232, absorber_rate: 0.06}
    time: {end: 2500, series: 1001}
    solver: {integrator: rkn4, dt: 0.2}
    measures:
      early: &core {formula: energy_density, over: integral, region: {r: [0, 12]}, before: 200}
      late: {<<: *core, before: 1500}
      lifetime: {<<: *core, before: null, take: first_below, level: 20}
plots:
  energy: {kind: curves, measure: lifetime, label: energy within r = 12, range: [0, 65]}
expect:
  - {scenario: ball, measure: early, value: 49.6224, tolerance: 0.001, source: &solver the separate solver}
  - {scenario: ball, measure: late, value: 44.62, tolerance: 0.01, source: *solver}
  - {scenario: ball, measure: lifetime, value: 2486, tolerance: 15, source: *solver}
results_dir: results/examples/oscillon_energy
