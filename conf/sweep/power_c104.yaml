# @package _global_
about: "The values of Tables 3 to 6 at the paper's budget"
instances: [C104]
seeds: 300
hsats:
  rounds: 24  # just past the budget
settings:
  no_impr: {hsats.no_impr: [0, 10, 20, 30, 40]}
  rand: {hsats.rand: [0, 0.1, 0.2, 0.3, 0.4]}
  tabu_length: {hsats.tabu_length: [5, 10, 15, 20, 25]}
  t0_alpha:
    hsats.t0: [100, 10, 1, 0.1]
    hsats.alpha: [0.9, 0.93, 0.95, 0.97, 0.99, 0.995, 0.999]
