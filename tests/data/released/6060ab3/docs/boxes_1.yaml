scenarios:
  ring:
    potential: sine_gordon
    initial: {type: kink, centre: [0, 0], position: 12}
    grid: {x_min: -32, x_max: 32, y_min: -32, y_max: 32, points: [256, 256]}
    time: {end: 10, snapshots: 6, slices: {middle: {y: 0}}}
