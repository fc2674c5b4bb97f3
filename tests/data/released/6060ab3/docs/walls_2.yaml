scenarios:
  oscillon:
    potential: phi4
    initial: {type: formula, phi: -1 + 2 * exp(-r^2 / 2.7^2)}
    grid: {geometry: radial, dimensions: 3, r_max: 60, boundary: absorbing}
    time: {end: 100}
