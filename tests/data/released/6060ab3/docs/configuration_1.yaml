scenarios:
  wobble:
    label: A kink meets a wave packet
    potential: {type: phi4}
    initial:
      type: solitons
      items:
        - {type: kink}
        - {type: gaussian, position: -20, amplitude: 0.1, width: 4, wavenumber: 2, velocity: group}
    grid: {x_min: -60, x_max: 60, boundary: absorbing}
    time: {end: 80, snapshots: 201}
