# yaml-language-server: $schema=workflow/config.schema.json
#
# The four scenarios of Herho and Kaban's amangkurat paper. Add your own beside them.
# `kgflow check` validates this file, and `kgflow schema --markdown` lists every key.

scenarios:
  linear_wave:
    label: Linear wave
    # linear, phi4, sine_gordon, phi6, double_sine_gordon or formula
    potential: {type: linear, mass: 1}
    # formula, gaussian, kink, antikink, kink_antikink, breather, solitons, static, random or file
    initial: {type: gaussian, amplitude: 1, width: 2}
    # boundary: auto (the default), absorbing, periodic, antiperiodic, shifted, dirichlet, neumann or robin
    grid: {x_min: -30, x_max: 30, points: 512}
    time: {end: 50, snapshots: 201} # the snapshots include t = 0

  kink:
    label: Static kink
    potential: {type: phi4, lambda: 1, vacuum: 1}
    initial: {type: kink, position: 0, velocity: 0}
    grid: {x_min: -50, x_max: 50, points: 1024}
    time: {end: 50, snapshots: 201}

  breather:
    label: Sine-Gordon breather
    potential: {type: sine_gordon}
    initial: {type: breather, frequency: 0.5}
    grid: {x_min: -40, x_max: 40, points: 512}
    time: {end: 80, snapshots: 301}

  collision:
    label: Kink–antikink collision
    potential: {type: phi4, lambda: 1, vacuum: 1}
    initial: {type: kink_antikink, separation: 20, velocity: 0.3}
    grid: {x_min: -50, x_max: 50, points: 1024, boundary: auto}
    time: {end: 100, snapshots: 401}
    solver: {integrator: rkn6, dt: auto} # optional; also rkn4 and verlet
    damping: 0 # optional
    drive: 0 # optional: a number, or a formula in x and t

# These also run by the paper's own recipe, from this first time step. Remove the section to skip that study.
paper:
  linear_wave: {dt: 0.005}
  kink: {dt: 0.005}
  breather: {dt: 0.01}
  collision: {dt: 0.005}

# Run only on request, by the target `sweeps`.
sweeps:
  resonance:
    scenario: collision
    set: # an open line, and a grid and time step just fine enough to find the windows
      time.end: 400
      grid: {x_min: -28, x_max: 28, points: 144, boundary: absorbing, absorber_width: 10}
      solver: {integrator: rkn4, dt: 0.34}
    vary:
      initial.velocity: {from: 0.18, to: 0.30, count: 1000} # or a list of values
    refine: 1.0e-5 # locate each change of outcome to this width, and the simplest again on a finer grid

results_dir: results
seed: 0

analysis: {probe: 0}
figures: {colormap: RdBu_r, dpi: 300}
animation: {width: 960, height: 600, fps: 30, colormap: viridis}
