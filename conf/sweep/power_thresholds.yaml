# @package _global_
about: "The spread by the thresholds of 2RE, at a fixed draw"
instances: [C104]
seeds: 60
skills: {k: 3, draw: 0}
hsats:
  ph: [0.3, 0.5]
  pl: [0.1, 0.9]
