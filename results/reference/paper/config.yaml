sweep: paper
about: Tables 3 to 12, with each distinct run made once
include:
  no_impr:
    about: 'Table 3: how many worse plans to keep before going back'
    hsats:
      no_impr:
      - 0
      - 10
      - 20
      - 30
      - 40
  rand:
    about: 'Table 4: the probability of removing a task'
    hsats:
      rand:
      - 0
      - 0.1
      - 0.2
      - 0.3
      - 0.4
  tabu_length:
    about: 'Table 5: the tabu length'
    hsats:
      tabu_length:
      - 5
      - 10
      - 15
      - 20
      - 25
  t0_alpha:
    about: 'Table 6: the starting temperature and the cooling'
    hsats:
      t0:
      - 100
      - 10
      - 1
      - 0.1
      alpha:
      - 0.9
      - 0.93
      - 0.95
      - 0.97
      - 0.99
      - 0.995
      - 0.999
  ph_pl:
    about: 'Table 7: the two thresholds for changing a type'
    skills:
      k: 3
    hsats:
      ph:
      - 0.1
      - 0.3
      - 0.5
      - 0.7
      - 0.9
      pl:
      - 0.1
      - 0.3
      - 0.5
      - 0.7
      - 0.9
  example:
    about: 'Tables 8 and 9: the best plans for C105, without skills and with'
    instances:
    - C105
    skills:
      k:
      - 0
      - 3
      draw: 0
  path_length:
    about: 'Table 10: three algorithms on path length'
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
    algorithm:
    - ls
    - ls_sa
    - hsats
  total_cost:
    about: 'Table 11: three algorithms on total cost, with three skills'
    baseline: path_length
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
    algorithm:
    - ls
    - ls_sa
    - hsats
    skills:
      k: 3
  skill_count:
    about: 'Table 12: three, four and five skills'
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
    skills:
      k:
      - 3
      - 4
      - 5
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
- C104
seeds: 30
algorithm: hsats
time_limit: null
capacity: false
rounding: none
skills:
  k: 0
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
settings: {}
cluster:
  mode: local
  cpus: null
