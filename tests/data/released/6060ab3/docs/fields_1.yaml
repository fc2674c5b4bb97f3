scenarios:
  q_ball:
    fields: [phi, psi]
    potential: {type: formula, V: (phi^2 + psi^2) / 2 - (phi^2 + psi^2)^2 / 4}
    initial: {type: formula, phi: 0.6 * sqrt(2) * sech(0.6 * x), psi_t: 0.48 * sqrt(2) * sech(0.6 * x)}
    grid: {x_min: -40, x_max: 40}
    time: {end: 30}
