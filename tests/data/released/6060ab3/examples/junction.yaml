# A straight Josephson junction in a magnetic field H, which sets φ_x at both ends. Below H = 2 a long junction screens
# the field, and holds the flux (2/π) arcsin(H/2) at its ends. Above it, fluxons enter.
scenarios:
  screened: &junction
    label: H = 1.5
    potential: {type: sine_gordon}
    parameters: {H: 1.5}
    initial: {type: formula, phi: 0}
    grid: {x_min: -10, x_max: 10, points: 256, boundary: {type: neumann, value: H * tanh(t / 20)^4}}
    time: {end: 200}
    damping: 0.5
    measures:
      flux: {formula: phi_x / (2 * PI), over: integral} # in quanta
  entered:
    <<: *junction
    label: H = 2.5
    parameters: {H: 2.5}
expect:
  - {scenario: screened, measure: flux, value: 2 / pi * arcsin(0.75), tolerance: 1e-6, source: exact}
  - {scenario: entered, measure: flux, value: 6.7424, tolerance: 1e-3, source: the separate solver}
results_dir: results/examples/junction
