# @package _global_
defaults: [power_c104, _self_]
about: "The same values on a harder instance, where they have room to act"
instances: [R104]
seeds: 100
