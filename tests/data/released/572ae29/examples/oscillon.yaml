# A bump on the φ⁴ vacuum sheds a little radiation and settles into a long-lived oscillation.
# stats/spectrum.csv puts its frequency below the mass gap √2, which is why it barely radiates.
scenarios:
  oscillon:
    label: φ⁴ oscillon
    potential: {type: phi4}
    initial: {type: gaussian, amplitude: -0.7, width: 2.5, background: 1}
    grid: {x_min: -50, x_max: 50, points: 512, boundary: absorbing}
    time: {end: 120, snapshots: 301}
results_dir: results/examples/oscillon
