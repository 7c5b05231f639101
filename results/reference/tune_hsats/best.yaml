# @package _global_
about: The best setting that a search of 4,000 runs found
instances:
- C106
- C108
- R104
- R105
- R110
- RC105
- RC106
- RC107
- R205
- R206
- RC205
- RC206
time_limit: 0.1
skills:
  k: 3
hsats:
  rand: 0.0591
  tabu_length: 14
  t0: 22.82
  ph: 0.391
  pl: 0.356
  round_length: 1
  added_routes: 10
