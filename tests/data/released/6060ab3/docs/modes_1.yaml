scenarios:
  sphaleron: # an unstable lump in three dimensions, pushed along its unstable mode
    potential: {type: formula, V: phi^2/2 - phi^4/4}
    initial: {type: static, phi: 4 * exp(-r^2), excite: {mode: 0, amplitude: -0.01}}
    grid: {geometry: radial, dimensions: 3, r_max: 30, boundary: absorbing}
    time: {end: 10}
  wobbling:
    potential: phi4
    initial: {type: kink, velocity: 0.4, excite: {mode: 1, amplitude: 0.3}}
    grid: {x_min: -30, x_max: 30}
    time: {end: 100}
