# @package _global_
about: "The paper, and all that it takes to judge its claims"
include: [paper, power, ablation, crews]
