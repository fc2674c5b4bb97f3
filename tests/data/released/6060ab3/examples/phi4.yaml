# A φ⁴ kink and antikink escape above a critical speed. Below it they are captured, but for windows in which the kinks'
# shape mode gives their energy back at the second bounce.
scenarios:
  pair:
    label: φ⁴ kink and antikink
    potential: {type: phi4}
    initial: {type: kink_antikink, separation: 20, velocity: 0.2}
    grid: {x_min: -60, x_max: 60, boundary: absorbing}
    time: {end: 150}
sweeps:
  speeds:
    scenario: pair
    set:
      time.end: 400
      grid: {x_min: -28, x_max: 28, points: 144, boundary: absorbing, absorber_width: 10}
      solver: {integrator: rkn4, dt: 0.34}
    vary:
      initial.velocity: {from: 0.18, to: 0.3, count: 241}
    refine: 1e-5
    refine_budget: 300
    rerun_edges: 6
expect:
  - {scenario: pair, mode: 1, value: 1.5, tolerance: 1e-8, source: exact}
  - {sweep: speeds, feature: critical_speed, value: 0.260061, tolerance: 2e-5, source: &solver the separate solver}
  - {sweep: speeds, feature: window, number: 1, edge: low, value: 0.192568, tolerance: 2e-5, source: *solver}
  - {sweep: speeds, feature: window, number: 1, edge: high, value: 0.203432, tolerance: 2e-5, source: *solver}
  - {sweep: speeds, feature: window, number: 2, edge: low, value: 0.224037, tolerance: 2e-5, source: *solver}
  - {sweep: speeds, feature: window, number: 2, edge: high, value: 0.228857, tolerance: 2e-5, source: *solver}
  - {sweep: speeds, member: {initial.velocity: 0.3}, outcome: escape_velocity, value: 0.1385, tolerance: 1e-3, source: *solver}
results_dir: results/examples/phi4
