about: "PyVRP against lns"
instances: ["RC1*"]
skills: {k: 3}
seeds: 3
time_limit: 10  # in much less, PyVRP may find no plan that keeps to the skills
limits: {seconds: 60}
algorithm: [lns, pyvrp]
algorithms:
  pyvrp:
    _command_: [python, pyvrp_program.py, "{problem}", "{seed}", "{seconds}"]
