# One SLURM job of several nodes, for sites whose compute nodes cannot submit jobs:
#   culturesweep submit study.yaml --cluster cluster-allocation.yaml
# The driver runs on the first node, and starts a worker on each node with srun.
kind: slurm
allocation: true
jobs: 4 # nodes
cores: 64 # on each node
memory: 32GB # on each node
walltime: "12:00:00"
# queue: normal
# account: my-project
# interface: ib0
