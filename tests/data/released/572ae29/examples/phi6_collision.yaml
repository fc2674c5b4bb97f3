# Two φ⁶ kinks with the light vacuum between them. Unlike φ⁴ kinks they have no wobble of their own, yet
# they can bounce: the energy is stored in waves trapped between the two.
scenarios:
  phi6_collision:
    label: φ⁶ antikink–kink collision
    potential: {type: phi6}
    initial: {type: kink_antikink, separation: 20, velocity: 0.1, vacua: [1, 0]}
    grid: {x_min: -50, x_max: 50, points: 1024, boundary: absorbing}
    time: {end: 250, snapshots: 251}
results_dir: results/examples/phi6_collision
