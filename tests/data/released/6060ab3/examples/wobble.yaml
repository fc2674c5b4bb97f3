# A φ⁴ kink wobbles in its shape mode at ω = √(3/2). Twice that lies in the continuum, so a strong wobble radiates and fades.
scenarios:
  gentle: &kink
    label: Amplitude 0.01
    potential: {type: phi4}
    initial: {type: kink, excite: {mode: 1, amplitude: 0.01}}
    grid: {x_min: -50, x_max: 50, points: 384, boundary: absorbing, absorber_width: 30}
    time: {end: 60}
    measures:
      omega: {formula: phi_x, at: 0, take: frequency}
  strong:
    <<: *kink
    label: Amplitude 0.6
    initial: {type: kink, excite: {mode: 1, amplitude: 0.6}}
    time: {end: 400, snapshots: 801}
    measures:
      early: &swing # the field's projection on the mode
        formula: (phi - tanh(x / √2)) * (9/8)^(1/4) * tanh(x / √2) * sech(x / √2)
        over: integral
        take: max
        after: 90
        before: 100
      late: {<<: *swing, after: 390, before: 400}
expect:
  - {scenario: gentle, measure: omega, value: sqrt(3/2), tolerance: 1e-4, source: "exact, but for terms in the amplitude squared"}
  - {scenario: strong, measure: early, value: 0.47357, tolerance: 1e-4, source: &solver the separate solver}
  - {scenario: strong, measure: late, value: 0.32145, tolerance: 1e-4, source: *solver}
results_dir: results/examples/wobble
