about: "Tune the annealing on the smaller instances, and test the winner on the larger ones"
problem: {read: knapsack.read, check: knapsack.check}
maximise: true
instances: ["instances/*40.txt", "instances/*50.txt"]
seeds: 10
algorithm: anneal
algorithms:
  anneal:
    _target_: packing.anneal
    temperature: tag(log, interval(1, 200))
    penalty: tag(log, interval(0.5, 10))
tune:
  runs: 200
  test: ["instances/*60.txt"]
