# Workers in SLURM jobs. Use it in one of these ways:
#   culturesweep plan   study.yaml --cluster cluster-slurm.yaml   # cost and job script
#   culturesweep run    study.yaml --cluster cluster-slurm.yaml   # the driver stays here
#   culturesweep submit study.yaml --cluster cluster-slurm.yaml   # the driver is a job too
#
# Beside kind, jobs and driver, the keys are those of dask-jobqueue's SLURMCluster.
# What is left out comes from your ~/.config/dask/jobqueue.yaml.
kind: slurm
jobs: 8 # at most; they are replaced when they end, and released when the work runs out

# What each job asks for. Small, short jobs wait less in the queue.
cores: 16
memory: 8GB
walltime: "02:00:00"
# queue: normal
# account: my-project
# job_extra_directives: ["--qos=long"]

# The network that the driver's machine and the nodes share; `ip address` lists them.
# interface: ib0

# Jobs run the Python that you run now. If it needs more, or the nodes have another:
# job_script_prologue: ["module load python/3.12"]
# python: ~/envs/culturesweep/bin/python

# Only for `submit`: the driver's own job. It goes on in a new one when its walltime ends.
driver:
  walltime: "24:00:00"
  memory: 4GB
