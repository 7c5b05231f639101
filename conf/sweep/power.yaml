# @package _global_
about: "The parameter studies, with enough runs to settle them"
include: [power_c104, power_harder, power_instances, power_thresholds]
