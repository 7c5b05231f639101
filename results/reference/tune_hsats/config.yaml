sweep: tune_hsats
about: 'Beyond the paper: HSATS tuned on twelve other instances, and tested on the
  paper''s 18'
include: []
baseline: null
name: null
run: true
fresh: false
old_code: rerun
dry_run: false
share: true
margin: 0.1
best_known: null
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
seeds: 30
algorithm: hsats
time_limit: 0.1
limits:
  seconds: null
  memory_mb: null
capacity: false
max_skills: null
rounding: none
skills:
  k: 3
  draw: null
costs:
  base_pay: 0
  travel_price: 1
files:
  sheet: null
  decimal: null
  speed: null
  matrix: null
hsats:
  no_impr: 10
  rand: interval(0.02,0.6)
  tabu_length: int(interval(1,60))
  t0: tag(log,interval(0.1,100))
  alpha: 0.999
  ph: interval(0,1)
  pl: interval(0,1)
  distance_iterations: 200
  rounds: null
  round_length: int(interval(1,20))
  added_routes: int(interval(1,12))
  i1_mu: 1
  i1_lambda: 1
  i1_alpha1: 1
  type_hold: null
  converted: null
  round_t0: null
  seeded_routes: null
  ipp_passes: null
lns:
  iterations: null
  removed: 10
  string_length: 10
  skill_ruin: 0.04
  route_ruin: 0.01
  tail_swap: 0.2
  discount: 0.2
  blink: 0.01
  recombine: 300
  start_temperature: 2
  end_temperature: 0.05
exact:
  start_iterations: 100000
tune:
  runs: 4000
  seed: 0
  test:
  - C101
  - C102
  - C103
  - R101
  - R102
  - R103
  - RC101
  - RC102
  - RC103
  - C201
  - C202
  - C203
  - R201
  - R202
  - R203
  - RC201
  - RC202
  - RC203
settings: {}
