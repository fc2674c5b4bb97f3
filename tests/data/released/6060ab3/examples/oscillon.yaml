# A bump on the φ⁴ vacuum sheds a little radiation and settles into a long-lived oscillation.
# stats/spectrum.csv puts its frequency below the mass gap √2, which is why it barely radiates.
scenarios:
  oscillon:
    label: φ⁴ oscillon
    potential: {type: phi4}
    initial: {type: gaussian, amplitude: -0.7, width: 2.5, background: 1}
    grid: {x_min: -50, x_max: 50, points: 512, boundary: absorbing}
    time: {end: 120, snapshots: 301}
    measures:
      omega: {formula: phi, at: 0, take: frequency, after: 40}
      final: {formula: phi, at: 0}
      dip: {formula: phi, at: 0, take: min, after: 100}
expect:
  - {scenario: oscillon, measure: final, value: 1.37248, tolerance: 1e-3, source: &solver the separate solver}
  - {scenario: oscillon, measure: dip, value: 0.39742, tolerance: 1e-4, source: *solver}
results_dir: results/examples/oscillon
