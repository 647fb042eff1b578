# A Slurm job array. Add what your cluster needs, as in hydra.launcher.partition=short.
defaults:
  - submitit_slurm

timeout_min: 60
cpus_per_task: 1
mem_gb: 4
array_parallelism: 256
