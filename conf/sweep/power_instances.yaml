# @package _global_
about: "Which of C101 to C109 is the most sensitive to the parameters"
instances: [C101, C102, C103, C104, C105, C106, C107, C108, C109]
hsats:
  rounds: 24
settings:
  chosen: {}
  no_impr_0: {hsats.no_impr: 0}
  rand_0.4: {hsats.rand: 0.4}
  tabu_5: {hsats.tabu_length: 5}
  tabu_25: {hsats.tabu_length: 25}
  t0_0.1: {hsats.t0: 0.1}
  t0_100: {hsats.t0: 100}
