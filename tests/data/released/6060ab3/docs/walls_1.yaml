scenarios:
  reflection:
    potential: phi4
    initial: {type: kink, position: -12, velocity: 0.3}
    grid: {x_min: -50, x_max: 0, boundary: {left: absorbing, right: {type: neumann, value: 0.1 * tanh(t / 10)^4}}}
    time: {end: 90}
