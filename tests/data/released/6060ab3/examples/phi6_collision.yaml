# Two φ⁶ kinks with the light vacuum between them. Unlike φ⁴ kinks they have no wobble of their own, yet
# they can bounce: the energy is stored in waves trapped between the two. In the other order nothing is trapped.
scenarios:
  phi6_collision:
    label: φ⁶ antikink–kink collision
    potential: {type: phi6}
    initial: {type: kink_antikink, separation: 20, velocity: 0.1, vacua: [1, 0]}
    grid: {x_min: -50, x_max: 50, points: 1024, boundary: absorbing}
    time: {end: 250, snapshots: 251}
sweeps:
  light_inside:
    scenario: phi6_collision
    set: &small
      time.end: 600
      grid: {x_min: -30, x_max: 30, points: 240, boundary: absorbing, absorber_width: 12}
      solver: {integrator: rkn4, dt: 0.2}
    vary:
      initial.velocity: {from: 0.02, to: 0.05, count: 151}
    refine: 4e-5
    refine_budget: 30
    rerun_edges: 0
  heavy_inside:
    scenario: phi6_collision
    set: {<<: *small, time.end: 200, initial.vacua: [0, 1]}
    vary:
      initial.velocity: {from: 0.26, to: 0.32, count: 7}
    refine: 4e-5
expect:
  - {sweep: light_inside, feature: critical_speed, value: 0.04557, tolerance: 1e-4, source: &solver the separate solver}
  - {sweep: heavy_inside, feature: critical_speed, value: 0.2894, tolerance: 1e-4, source: *solver}
results_dir: results/examples/phi6_collision
