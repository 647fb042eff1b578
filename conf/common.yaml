# invenv names and fills its own folders, so Hydra makes none and never changes directory.
defaults:
  - _self_
  - override /hydra/job_logging: none
  - override /hydra/hydra_logging: none

hydra:
  output_subdir: null
  job:
    name: invenv
    chdir: false
  run:
    dir: .
  sweep:
    dir: ${out}
    subdir: .
