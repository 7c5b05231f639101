# @package _global_
about: "Beyond the paper: HSATS tuned on twelve other instances, and tested on the paper's 18"
instances: [C106, C108, R104, R105, R110, RC105, RC106, RC107, R205, R206, RC205, RC206]
time_limit: 0.1
skills:
  k: 3
hsats:
  rand: interval(0.02,0.6)
  t0: tag(log,interval(0.1,100))
  tabu_length: int(interval(1,60))
  ph: interval(0,1)
  pl: interval(0,1)
  round_length: int(interval(1,20))
  added_routes: int(interval(1,12))
tune:
  runs: 4000
  test: [C101, C102, C103, R101, R102, R103, RC101, RC102, RC103,
         C201, C202, C203, R201, R202, R203, RC201, RC202, RC203]
