# yaml-language-server: $schema=study.schema.json
#
# AIVD and SIVD over a grid, for a space given by its ranges. It needs no survey file.
title: AIVD and SIVD over k, alpha and beta
seed: 1
agents: 500
space:
  ranges: {3: 2, 4: 44, 5: 3} # 2 features of 3 traits, 44 of 4, and 3 of 5
models: [pg, mpg]
grid:
  k: [2, 4, 6]
  alpha: {start: 0.05, stop: 0.95, num: 19}
  beta: {start: 0.05, stop: 0.95, num: 19}
  realizations: 50
