# Preheating after λφ⁴ inflation, in units that make λ = 1. The inflaton's oscillation amplifies the vacuum fluctuations of χ.
scenarios:
  preheating:
    label: Preheating
    fields: [phi, chi]
    potential: {type: formula, V: phi^4 / 4 + 50 * phi^2 * chi^2}
    expansion: {planck_mass: 1 / sqrt(5.4727174226), time: conformal}
    initial: {type: random, spectrum: vacuum, hbar: 9e-14, k_max: 4, background: {phi: 1}, rate_background: {phi: -0.5000004166542}}
    grid: {x_min: 0, x_max: &side 2*pi / 0.75, y_min: 0, y_max: *side, z_min: 0, z_max: *side, points: 32, laplacian: lattice}
    time: {end: 149, snapshots: 11, series: 597}
    solver: {integrator: rkn4, dt: 0.05}
    measures:
      expansion: {formula: scale_factor, over: mean}
      resonance: {formula: (scale_factor * chi)^2, over: mean, take: first_above, level: 1e-3}
      gradients: {formula: gradient_density / (3 * hubble^2 / 5.4727174226), over: mean}
plots:
  quanta: {kind: occupation, formula: chi, times: [30, 45, 60, 75, 90, 149]}
  variance: {kind: curves, measure: resonance, scale: log, label: a²⟨χ²⟩}
expect:
  - {scenario: preheating, measure: expansion, value: 131.4739, tolerance: 5e-3, source: an ODE solver for the uniform field}
  - {scenario: preheating, measure: resonance, value: 80.5, tolerance: 4, source: &peer CosmoLattice 1.3}
  - {scenario: preheating, measure: gradients, value: 0.325, tolerance: 0.04, source: *peer}
results_dir: results/examples/preheating
