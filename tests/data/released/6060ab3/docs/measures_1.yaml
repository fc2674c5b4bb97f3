scenarios:
  ringing:
    potential: sine_gordon
    initial: {type: breather, frequency: 0.5}
    grid: {x_min: -40, x_max: 40, points: 512}
    time: {end: 80}
    measures:
      omega: {formula: phi, at: 0, take: frequency}
      height: {formula: abs(phi)/(2*PI), over: max, take: max, after: 10}
      right: {formula: step(x)*energy_density, over: integral}
