scenarios:
  old_run: {file: outputs/collision.nc, label: An earlier run}
