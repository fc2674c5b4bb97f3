# A Kibble–Zurek quench. In a heat bath the mass squared falls from 1 to −1 in a time 2τ, and places choose their vacua
# independently. Slower quenches leave fewer kinks, roughly as τ^(−1/4). Each tolerance is three standard errors.
scenarios:
  quench:
    label: Quench, τ = 32
    potential: {type: formula, V: "max(-1, min(1, (256 - t) / tau - 1)) * phi^2 / 2 + phi^4 / 4", parameters: {tau: 32}}
    initial: {type: formula, phi: 0}
    grid: {x_min: -512, x_max: 512, points: 2048}
    time: {end: 276}
    solver: {integrator: rkn4, dt: 0.2}
    damping: 1
    temperature: 1e-4
    measures:
      kinks: {formula: phi, over: kinks, after: 275}
sweeps:
  rates:
    scenario: quench
    vary:
      potential.parameters.tau: [8, 16, 32, 64, 128]
      seed: [1, 2, 3, 4]
expect:
  - {sweep: rates, member: {potential.parameters.tau: 8}, measure: kinks, value: 50.5, tolerance: 9.3, source: &solver the separate solver}
  - {sweep: rates, member: {potential.parameters.tau: 32}, measure: kinks, value: 38.2, tolerance: 8.1, source: *solver}
  - {sweep: rates, member: {potential.parameters.tau: 128}, measure: kinks, value: 25.1, tolerance: 6.2, source: *solver}
results_dir: results/examples/quench
