scenarios:
  bubble: # of the deeper vacuum, whose walls accelerate outward
    potential: {type: formula, V: (phi^2 - 1)^2 / 4 - 0.01 * (phi - phi^3 / 3)}
    initial: {type: kink_antikink, separation: 20, velocity: 0, vacua: [-1, 1]}
    grid: {x_min: -50, x_max: 50, points: 1024}
    time: {end: 30}
