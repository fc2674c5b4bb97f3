scenarios:
  tilted:
    potential:
      type: formula
      V: lambda / 4 * (phi^2 - 1)^2 * (1 + depth * sech(x)^2)
      parameters: {lambda: 2, depth: 0.1}
    initial: {type: kink, position: -10, velocity: 0.4}
    grid: {x_min: -40, x_max: 40, points: 1024}
    time: {end: 50}
    damping: 0.01
    drive: force * cos(1.2 * t)
    parameters: {force: 0.002}
