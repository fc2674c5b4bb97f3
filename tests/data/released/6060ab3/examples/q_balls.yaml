# Two Q-balls φ + iψ = √2 η sech(ηx) exp(iωt), with ω = 0.96 and η = 0.28, meet at speeds of ±0.28. Each has the charge 4ωη.
# They are a quarter of a turn out of phase, so charge passes from one to the other.
scenarios:
  collision:
    label: Q-ball collision
    fields: [phi, psi]
    potential: {type: formula, V: (phi^2 + psi^2) / 2 - (phi^2 + psi^2)^2 / 4}
    parameters: {A: √2 * 0.28, b: 7/24, k: 0.28, u: 0.28} # b = γη and k = γωu, where γω = 1
    initial:
      type: formula
      phi: A * (sech(b*(x + 30)) * cos(k*(x + 30)) - sech(b*(x - 30)) * sin(k*(x - 30)))
      psi: A * (sech(b*(x - 30)) * cos(k*(x - 30)) - sech(b*(x + 30)) * sin(k*(x + 30)))
      pi: >
        A * sech(b*(x + 30)) * (u*b * tanh(b*(x + 30)) * cos(k*(x + 30)) + sin(k*(x + 30)))
        + A * sech(b*(x - 30)) * (u*b * tanh(b*(x - 30)) * sin(k*(x - 30)) - cos(k*(x - 30)))
      psi_t: >
        A * sech(b*(x + 30)) * (cos(k*(x + 30)) - u*b * tanh(b*(x + 30)) * sin(k*(x + 30)))
        - A * sech(b*(x - 30)) * (sin(k*(x - 30)) + u*b * tanh(b*(x - 30)) * cos(k*(x - 30)))
    grid: {x_min: -100, x_max: 100}
    time: {end: 200, snapshots: 401}
    measures:
      total: {formula: phi * psi_t - psi * phi_t, over: integral}
      right: {formula: step(x) * (phi * psi_t - psi * phi_t), over: integral}
expect:
  - {scenario: collision, measure: total, value: 8 * 0.96 * 0.28, tolerance: 1e-5, source: "exact, but for the tails' overlap"}
  - {scenario: collision, measure: right, value: 1.13022, tolerance: 1e-4, source: the separate solver}
results_dir: results/examples/q_balls
