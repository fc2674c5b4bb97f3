# A double sine-Gordon kink is two halves that can swing against each other. That mode opens windows, as in φ⁴.
# With m² = 1 + 4r its mass is 4m + 2 arsinh(2√r)/√r, and the pair has 2γ times that.
scenarios:
  pair:
    label: Double sine-Gordon, r = 1
    potential: {type: double_sine_gordon, r: 1}
    initial: {type: kink_antikink, separation: 20, velocity: 0.28}
    grid: {x_min: -40, x_max: 40, points: 512, boundary: absorbing}
    time: {end: 60}
    measures:
      energy: {formula: energy_density, over: integral, before: 1}
sweeps:
  speeds:
    scenario: pair
    set:
      time.end: 200
      grid: {x_min: -24, x_max: 24, points: 400, boundary: absorbing, absorber_width: 9}
      solver: {integrator: rkn4, dt: 0.1}
      measures: {}
    vary:
      initial.velocity: {from: 0.16, to: 0.2, count: 101}
    refine: 4e-5
    refine_budget: 50
    rerun_edges: 0
expect:
  - {scenario: pair, measure: energy, value: 2 / 0.96 * (4 * sqrt(5) + 2 * arcsinh(2)), tolerance: 1e-6, source: exact}
  - {scenario: pair, mode: 1, value: 1.670307, tolerance: 1e-6, source: &solver the separate solver}
  - {sweep: speeds, feature: critical_speed, value: 0.19167, tolerance: 1e-4, source: *solver}
results_dir: results/examples/double_sine_gordon
