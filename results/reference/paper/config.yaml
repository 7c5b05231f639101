sweep: replication
about: The paper, and all that it takes to judge its claims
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
  power_c104:
    about: The values of Tables 3 to 6 at the paper's budget
    seeds: 300
    hsats:
      rounds: 24
    settings:
      no_impr:
        hsats:
          no_impr:
          - 0
          - 10
          - 20
          - 30
          - 40
      rand:
        hsats:
          rand:
          - 0
          - 0.1
          - 0.2
          - 0.3
          - 0.4
      tabu_length:
        hsats:
          tabu_length:
          - 5
          - 10
          - 15
          - 20
          - 25
      t0_alpha:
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
  power_harder:
    about: The same values on a harder instance, where they have room to act
    instances:
    - R104
    seeds: 100
    hsats:
      rounds: 24
    settings:
      no_impr:
        hsats:
          no_impr:
          - 0
          - 10
          - 20
          - 30
          - 40
      rand:
        hsats:
          rand:
          - 0
          - 0.1
          - 0.2
          - 0.3
          - 0.4
      tabu_length:
        hsats:
          tabu_length:
          - 5
          - 10
          - 15
          - 20
          - 25
      t0_alpha:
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
  power_instances:
    about: Which of C101 to C109 is the most sensitive to the parameters
    instances:
    - C101
    - C102
    - C103
    - C104
    - C105
    - C106
    - C107
    - C108
    - C109
    hsats:
      rounds: 24
    settings:
      chosen: {}
      no_impr_0:
        hsats:
          no_impr: 0
      rand_0.4:
        hsats:
          rand: 0.4
      tabu_5:
        hsats:
          tabu_length: 5
      tabu_25:
        hsats:
          tabu_length: 25
      t0_0.1:
        hsats:
          t0: 0.1
      t0_100:
        hsats:
          t0: 100
  power_thresholds:
    about: The spread by the thresholds of 2RE, at a fixed draw
    seeds: 60
    skills:
      k: 3
      draw: 0
    hsats:
      ph:
      - 0.3
      - 0.5
      pl:
      - 0.1
      - 0.9
  ablation_parts:
    about: HSATS less each of its parts, and both readings of its baselines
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
    seeds: 8
    skills:
      k: 3
    settings:
      hsats: {}
      ls:
        algorithm: ls
      ls_sa:
        algorithm: ls_sa
      ls_hold:
        algorithm: ls
        hsats:
          type_hold: 20
      ls_sa_hold:
        algorithm: ls_sa
        hsats:
          type_hold: 20
      ls_rare_2re:
        algorithm: ls
        hsats:
          converted: 0.05
      no_type_hold:
        hsats:
          type_hold: 0
      no_2re:
        hsats:
          converted: 0
      no_annealing:
        hsats:
          t0: 0
      no_going_back:
        hsats:
          no_impr: 1000000000
      no_removal:
        hsats:
          rand: 0
      no_added_routes:
        hsats:
          added_routes: 0
      no_ipp:
        hsats:
          ipp_passes: 0
      every_round_kept:
        hsats:
          round_t0: 1000000000000
  ablation_fixed_draw:
    about: How steady the algorithms are, at a fixed draw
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
    seeds: 8
    skills:
      k: 3
      draw: 0
    settings:
      hsats: {}
      ls:
        algorithm: ls
      ls_sa:
        algorithm: ls_sa
      ls_hold:
        algorithm: ls
        hsats:
          type_hold: 20
      ls_sa_hold:
        algorithm: ls_sa
        hsats:
          type_hold: 20
      five_skills:
        skills:
          k: 5
  ablation_no_skills:
    about: Our two additions to HSATS without skills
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
    seeds: 8
    settings:
      hsats: {}
      no_rounds:
        hsats:
          rounds: 0
          distance_iterations: 12200
      no_seeded_routes:
        hsats:
          seeded_routes: 0
  crews:
    about: What a second and a third skill save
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
    seeds: 8
    algorithm: lns
    skills:
      k: 3
    lns:
      iterations: 100000
    settings:
      one_skill:
        max_skills: 1
      two_skills:
        max_skills: 2
      three_skills:
        max_skills: 3
      all_skills:
        skills:
          k: 0
        costs:
          base_pay: 300
baseline: null
name: paper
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
limits:
  seconds: null
  memory_mb: null
capacity: false
max_skills: null
hire: false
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
