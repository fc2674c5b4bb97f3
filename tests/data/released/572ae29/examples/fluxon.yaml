# A fluxon in an annular Josephson junction. The bias current f pushes it round against the damping α, until
# it reaches McLaughlin and Scott's speed (1 + (4α/(πf))²)^(−1/2) = 0.618. See stats/solitons.csv.
scenarios:
  fluxon:
    label: Josephson fluxon
    potential: {type: sine_gordon}
    initial: {type: antikink, position: -15}
    grid: {x_min: -30, x_max: 30, points: 512}
    time: {end: 200, snapshots: 201}
    damping: 0.05
    drive: 0.05
sweeps:
  current_voltage: # the junction's I–V curve: the voltage is proportional to the fluxon's speed
    scenario: fluxon
    vary:
      drive: {from: 0.01, to: 0.15, count: 15}
results_dir: results/examples/fluxon
