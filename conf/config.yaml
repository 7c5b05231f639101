# The defaults. A sweep file, and then the command line, replace them. A list is a grid axis.
defaults:
  - _self_
  - cluster: local
  - sweep: custom

about: ""          # one line, shown in the list of sweeps and in the report
include: []        # other sweeps, which then make up this one
baseline: null     # a sweep whose stored runs give Table 11 its like-for-like column

results: results   # holds the store, and one folder a study
name: null         # that folder; by default the sweep's name
run: true          # false reports what is stored, and runs nothing
fresh: false       # run again what is stored
old_code: rerun    # or keep: runs that an earlier release made count as done
dry_run: false     # only count the runs
share: false       # leave instance data, host names and paths out of the output
compare: cost      # what is judged; or seconds, iterations, technicians, measure.NAME
maximise: false    # true if higher is better
margin: 0.1        # differences in cost below this many per cent do not matter
best_known: null   # a CSV file of instance,cost or instance,k,draw,cost, which gaps are then taken to
published: null    # a CSV file of instance,method,best,mean,seconds, from the literature
labels: {}         # how tables and figures show an algorithm or a setting: NAME: TEXT

problem:           # your own problem instead of technician routing, as module.function
  read: null       # takes a path, and returns an instance
  check: null      # takes the instance and a solution, and returns its cost

instances: [C104]  # Solomon's names, paths, folders or patterns
seeds: 30          # N means 0 to N-1; a list names the seeds
algorithm: hsats
time_limit: null   # seconds a run; with none, a seed always gives the same plan
limits:            # a run that goes beyond one of these is ended, and counts as failed
  seconds: null
  memory_mb: null
capacity: false
max_skills: null   # no technician holds more skills than this
hire: false        # with files.crew: more technicians may be hired
rounding: none     # or trunc1

skills:
  k: 0
  draw: null       # by default each run's seed

costs:
  base_pay: 0
  skill_pay: {}    # by skill name; 100 where not named
  travel_price: 1

files:             # how to read your own instance files
  columns: {}
  sheet: null
  decimal: null
  speed: null
  matrix: null
  matrix_unit: null
  depot: null
  day: null
  date: null
  crew: null       # {stem} is the instance file's name without its ending

hsats:             # read by ls and ls_sa too
  no_impr: 10
  rand: 0.1
  tabu_length: 20
  t0: 10
  alpha: 0.999
  ph: 0.3
  pl: 0.1
  distance_iterations: 200
  rounds: null        # by default 4000 with skills, 300 without
  round_length: null  # by default 3 with skills, 40 without
  added_routes: 7
  i1_mu: 1
  i1_lambda: 1
  i1_alpha1: 1
  type_hold: null     # by default tabu_length, which is 0 in ls and ls_sa
  converted: null     # these four switch parts of HSATS off: see docs/algorithm.md
  round_t0: null
  seeded_routes: null
  ipp_passes: null

lns:
  iterations: null    # by default 500,000, or no limit under a time_limit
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
  threads: null       # cores for each run; by default 1

exact:
  start_iterations: 100000
  memory_mb: null     # by default 3,000

tune:              # a parameter that is given as interval(a,b) makes the study a search
  runs: 1000       # its budget, without the final test
  seed: 0
  test: null       # the instances of that test; by default those of the search

settings: {}       # named settings to compare, each a few keys: NAME: {hsats.t0: 0.1}
algorithms: {}     # your own: NAME: {_target_: module.function or _command_: [...], and its parameters}
