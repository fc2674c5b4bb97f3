# A Kibble–Zurek quench. In a heat bath the mass squared falls from 1 to −1 in a time 2τ, and places choose their vacua
# independently. Slower quenches leave fewer kinks, as τ^(−1/4). Each tolerance is two or three standard errors.
scenarios:
  quench:
    label: Quench, τ = 32
    potential: {type: formula, V: "max(-1, min(1, (256 - t) / tau - 1)) * phi^2 / 2 + phi^4 / 4", parameters: {tau: 32}}
    initial: {type: formula, phi: 0}
    grid: {x_min: -2048, x_max: 2048, points: 8192}
    time: {end: 276, snapshots: 47, series: 47}
    solver: {integrator: rkn4, dt: 0.2}
    damping: 1
    temperature: 1e-4
    measures:
      kinks: {formula: phi, over: walls}
sweeps:
  rates:
    scenario: quench
    vary:
      potential.parameters.tau: [8, 16, 32, 64, 128]
      seed: {from: 1, to: 16, count: 16}
expect:
  - {sweep: rates, measure: kinks, fit: exponent, value: -0.25, tolerance: 0.025, source: Kibble and Zurek's argument}
  - {sweep: rates, member: {potential.parameters.tau: 8}, measure: kinks, value: 205.4, tolerance: 10.5, source: &solver the separate solver}
  - {sweep: rates, member: {potential.parameters.tau: 32}, measure: kinks, value: 147.1, tolerance: 8.5, source: *solver}
  - {sweep: rates, member: {potential.parameters.tau: 128}, measure: kinks, value: 103.6, tolerance: 5.4, source: *solver}
results_dir: results/examples/quench
