scenarios:
  gausson:
    potential: {type: formula, V: λ/2 * φ² * (1 - log(φ²)), parameters: {λ: 1}}
    initial: {type: formula, phi: exp((1 - x^2) / 2), pi: "0.01 * max(0, 1 - x^2)^4"}
    grid: {x_min: -10*pi, x_max: 10*pi, points: 2^9}
    time: {end: 2}
