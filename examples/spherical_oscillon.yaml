# A ball of the other φ⁴ vacuum, in three dimensions. A small one disperses at once; a larger one settles into an oscillon
# that rings for up to a thousand periods, and then dies suddenly. A long life depends on the slow waves that the layer
# sends back, so the layer is wide and gentle.
scenarios:
  ball:
    label: Spherical oscillon
    potential: {type: phi4}
    parameters: {radius: 2.7}
    initial: {type: formula, phi: -1 + 2 * exp(-r^2 / radius^2)}
    grid: {geometry: radial, dimensions: 3, r_max: 60, boundary: absorbing}
    time: {end: 50}
sweeps:
  radii:
    scenario: ball
    set:
      time.end: 7000
      grid: {geometry: radial, dimensions: 3, r_max: 256, points: 768, boundary: absorbing, absorber_width: 232, absorber_rate: 0.06}
      solver: {integrator: rkn4, dt: 0.2}
      measures:
        lifetime: {formula: abs(phi + 1), at: 0, take: last_above, level: 0.5}
    vary:
      parameters.radius: [2, 2.2, 2.4, 2.7, 3, 3.5, 4]
expect:
  - {sweep: radii, member: {parameters.radius: 2}, measure: lifetime, value: 9.345, tolerance: 0.01, source: &solver the separate solver}
  - {sweep: radii, member: {parameters.radius: 2.2}, measure: lifetime, value: 19.08, tolerance: 0.01, source: *solver}
  - {sweep: radii, member: {parameters.radius: 2.4}, measure: lifetime, value: 2358, tolerance: 15, source: *solver}
  - {sweep: radii, member: {parameters.radius: 2.7}, measure: lifetime, value: 5990, tolerance: 270, source: *solver}
  - {sweep: radii, member: {parameters.radius: 3}, measure: lifetime, value: 5702, tolerance: 15, source: *solver}
  - {sweep: radii, member: {parameters.radius: 4}, measure: lifetime, value: 1320, tolerance: 15, source: *solver}
results_dir: results/examples/spherical_oscillon
