scenarios:
  fast_collision:
    potential: {type: formula, V: (phi^2 - 1)^2 / 4}
    initial: {type: kink_antikink, separation: 20, velocity: 0.5}
    grid: {x_min: -50, x_max: 50, boundary: absorbing}
    time: {end: 60, snapshots: 201}
