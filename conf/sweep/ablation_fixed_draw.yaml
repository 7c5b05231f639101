# @package _global_
about: "How steady the algorithms are, at a fixed draw"
instances: [C101, C102, C103, R101, R102, R103, RC101, RC102, RC103,
            C201, C202, C203, R201, R202, R203, RC201, RC202, RC203]
seeds: 8
skills: {k: 3, draw: 0}
settings:
  hsats: {}
  ls: {algorithm: ls}
  ls_sa: {algorithm: ls_sa}
  ls_hold: {algorithm: ls, hsats.type_hold: 20}
  ls_sa_hold: {algorithm: ls_sa, hsats.type_hold: 20}
  five_skills: {skills.k: 5}
