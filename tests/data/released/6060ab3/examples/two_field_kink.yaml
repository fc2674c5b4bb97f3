# The kink φ = tanh x, ψ = 0 has the unstable mode ω² = σ² − 1. Pushed along it, and damped, it decays to the kink
# φ = tanh σx, ψ = √(1 − σ²) sech σx, whose energy is 2σ(1 − σ²/3).
scenarios:
  decay:
    label: Unstable kink, σ = 0.5
    fields: [phi, psi]
    potential: {type: formula, V: (phi^2 + psi^2 - 1)^2 / 2 + sigma^2 * psi^2 / 2, parameters: {sigma: 0.5}}
    initial: {type: static, phi: tanh(x), excite: {mode: 0, amplitude: 1e-4}}
    grid: {x_min: -40, x_max: 40}
    time: {end: 70}
    damping: 0.4
    measures:
      energy: {formula: energy_density, over: integral}
      height: {formula: psi, at: 0}
expect:
  - {scenario: decay, mode: 0, value: -0.75, tolerance: 1e-8, source: exact}
  - {scenario: decay, measure: energy, value: 11/12, tolerance: 1e-6, source: exact}
  - {scenario: decay, measure: height, value: sqrt(3/4), tolerance: 1e-5, source: exact}
results_dir: results/examples/two_field_kink
