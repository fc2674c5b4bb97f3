# A kink in a Frenkel–Kontorova chain rests between two sites, and is unstable on one. A force above a threshold frees it.
scenarios:
  between: &kink
    label: Between two sites
    potential: sine_gordon
    initial: {type: static, phi: 4 * arctan(exp(x - 0.5))}
    grid: {x_min: -32, x_max: 32, points: 64, laplacian: lattice}
    time: {end: 50}
    measures: {energy: {formula: energy_density, over: integral}}
  on_site:
    <<: *kink
    label: On a site
    initial: {type: static, phi: 4 * arctan(exp(x))}
  pushed:
    <<: *kink
    label: Pushed
    parameters: {f: 0.014}
    drive: f * tanh(t / 20)
    damping: 0.2
    time: {end: 400}
    measures: {speed: {formula: phi_t / (2*PI), over: integral, take: mean}}
sweeps:
  forces:
    scenario: pushed
    vary: {parameters.f: {from: 0.0122, to: 0.0142, count: 11}}
    set: {time.end: 6000, solver: {integrator: rkn4, dt: 0.5}}
    threshold: {measure: speed, level: 1.5e-4}
    refine: 1e-7
expect:
  - {scenario: between, measure: energy, value: 7.8665647065, tolerance: 1e-8, source: &solver the separate solver}
  - {scenario: between, mode: 0, value: 0.060437084, tolerance: 1e-8, source: *solver}
  - {scenario: on_site, feature: action, value: 7.8919288621, tolerance: 1e-8, source: *solver}
  - {scenario: on_site, mode: 0, value: -0.05823824, tolerance: 1e-8, source: *solver}
  - {sweep: forces, feature: threshold, value: 0.0126816, tolerance: 1e-6, source: *solver}
results_dir: results/examples/chain
