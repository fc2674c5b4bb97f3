sweeps:
  damped:
    scenario: collision
    set: {time.end: 400, grid.boundary: absorbing, grid.points: 256}
    vary:
      initial.velocity: {from: 0.2, to: 0.35, count: 100}
      damping: [0, 0.001, 0.002]
    refine: 1e-4
