# @package _global_
about: "Which parts of HSATS do the work"
include: [ablation_parts, ablation_fixed_draw, ablation_no_skills]
