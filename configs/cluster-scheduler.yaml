# A Dask scheduler that is already running, and is left running:
#   culturesweep run study.yaml --cluster cluster-scheduler.yaml
# It and its workers need the same version of culturesweep as you have.
kind: scheduler
scheduler_file: scheduler.json # relative to this file
# address: tls://head-node:8786 # in place of scheduler_file
# cores: 256 # only for the wall time that `plan` estimates
# security:
#   tls_ca_file: ca.pem
#   tls_client_cert: client.pem
#   tls_client_key: client.key
