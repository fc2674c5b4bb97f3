scenarios:
  pair:
    label: Sinh-deformed φ⁴
    potential: {type: formula, V: sech(phi)^2 * (1 - sinh(phi)^2)^2 / 2}
    initial: {type: kink_antikink, velocity: 0.4}
    grid: {x_min: -30, x_max: 30, boundary: absorbing, absorber_width: 10}
    time: {end: 100}
sweeps:
  speeds:
    scenario: pair
    set: {solver.tolerance: 1e-4}
    vary:
      initial.velocity: {from: 0.42, to: 0.48, count: 41}
    refine: 2e-4
    refine_budget: 60
    rerun_edges: 2
