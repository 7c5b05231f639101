# Release 1.1.0 ran this config, and made the store beside it.
instances: [day.csv]
seeds: 2
algorithm: [hsats, ls_sa, ls, lns, exact, near, wrapper, alone]
hsats: {distance_iterations: 5, rounds: 3}
lns: {iterations: 300}
algorithms:
  near: {_target_: near.plan, tries: 1}
  wrapper: {_target_: wrapper.plan}
  alone: {_command_: [sh, alone.sh, "{instance}"]}
settings:
  plain: {}
  crew: {algorithm: lns, files.crew: technicians.csv, hire: true}
  timed: {algorithm: [hsats, near], time_limit: 0.05}
