scenarios:
  expanding:
    potential: {type: formula, V: (1 + 0.3 * cos(2 * t)) * phi^2 / 2}
    damping: 2 / (t + 1)
    drive: -0.1 * sin(t) * phi^3
    initial: gaussian
    grid: {x_min: -40, x_max: 40}
    time: {end: 20}
