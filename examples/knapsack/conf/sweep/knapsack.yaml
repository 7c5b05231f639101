about: "Annealing with three penalties for overfilling, against a greedy baseline and a program"
problem: {read: knapsack.read, check: knapsack.check}
maximise: true
instances: ["instances/*.txt"]
seeds: 6
algorithm: [greedy, anneal, random_greedy]
algorithms:
  greedy:
    _target_: packing.greedy
  anneal:
    _target_: packing.anneal
    temperature: 15
    penalty: [1, 2, 10]
  random_greedy:
    _command_: [python, random_greedy.py, "{instance}", "{seed}", "{tries}"]
    tries: 20
