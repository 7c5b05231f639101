# @package _global_
about: "What a second and a third skill save"
instances: [C101, C102, C103, R101, R102, R103, RC101, RC102, RC103,
            C201, C202, C203, R201, R202, R203, RC201, RC202, RC203]
seeds: 8
algorithm: lns
skills: {k: 3}
lns:
  iterations: 100000
settings:
  one_skill: {max_skills: 1}
  two_skills: {max_skills: 2}
  three_skills: {max_skills: 3}
  all_skills: {skills.k: 0, costs.base_pay: 300}  # everyone holds all three, and is paid for them
