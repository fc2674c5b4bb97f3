scenarios:
  quench:
    potential: {type: formula, V: phi^4 / 4 - tanh((t - 10) / 5) * phi^2 / 2}
    initial: {type: random, amplitude: 0.05}
    damping: 0.5
    temperature: 0.002
    grid: {x_min: -100, x_max: 100, points: 400}
    time: {end: 40}
    measures:
      kinks: {formula: phi, over: kinks}
sweeps:
  quenches: {scenario: quench, vary: {seed: {from: 1, to: 20, count: 20}}}
