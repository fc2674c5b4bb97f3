# A sine-Gordon kink at the speed u = 0.6, with γ = 1.25, comes back from a free boundary as an antikink, and from a fixed wall
# as itself. At the wall |φ_t| peaks at 4γ, or φ_x at 4γu. A φ⁴ kink meets its image in a free boundary, and may be captured.
scenarios:
  free: &kink
    label: Neumann boundary
    potential: {type: sine_gordon}
    initial: {type: kink, position: -15, velocity: 0.6}
    grid: {x_min: -30, x_max: 0, boundary: neumann}
    time: {end: 48}
    measures:
      peak: {formula: abs(phi_t), at: 0, take: max}
  fixed:
    <<: *kink
    label: Dirichlet boundary
    grid: {x_min: -30, x_max: 0, boundary: dirichlet}
    measures:
      peak: {formula: phi_x, at: 0, take: max}
sweeps:
  phi4:
    scenario: free
    set:
      potential: {type: phi4}
      initial.position: -10
      grid: {x_min: -30, x_max: 0, points: 96, boundary: {left: absorbing, right: neumann}, absorber_width: 12}
      solver: {tolerance: 1e-4}
      time.end: 200
      measures: {}
    vary:
      initial.velocity: [0.2, 0.21, 0.26, 0.27]
    refine: 1e-5
    refine_budget: 30
    rerun_edges: 0
expect:
  - {scenario: free, measure: peak, value: 5, tolerance: 1e-5, source: exact}
  - {scenario: fixed, measure: peak, value: 3, tolerance: 1e-5, source: exact}
  - {sweep: phi4, feature: critical_speed, value: 0.260061, tolerance: 2e-5, source: "the separate solver, for a pair"}
results_dir: results/examples/boundary
