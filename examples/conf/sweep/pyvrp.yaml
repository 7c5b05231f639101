about: "PyVRP against lns"
instances: ["RC1*"]
skills: {k: 3}
seeds: 10
time_limit: 2
limits: {seconds: 30}
algorithm: [lns, pyvrp]
algorithms:
  pyvrp:
    _command_: [python, pyvrp_program.py, "{problem}", "{seed}", "{seconds}"]
