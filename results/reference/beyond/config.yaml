sweep: beyond
about: 'Beyond the paper: lns against hsats, at one second each'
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
seeds: 30
algorithm:
- lns
- hsats
time_limit: 1
limits:
  seconds: null
  memory_mb: null
capacity: false
max_skills: null
hire: false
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
  matrix_unit: null
  depot: null
  day: null
  date: null
  crew: null
hsats:
  no_impr: 10
  rand: 0.1
  tabu_length: 20
  t0: 10
  alpha: 0.999
  ph: 0.3
  pl: 0.1
  distance_iterations: 200
  rounds: null
  round_length: null
  added_routes: 7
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
  threads: null
exact:
  start_iterations: 100000
  memory_mb: null
tune:
  runs: 1000
  seed: 0
  test: null
settings: {}
