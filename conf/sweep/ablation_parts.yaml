# @package _global_
about: "HSATS less each of its parts, and both readings of its baselines"
instances: [C101, C102, C103, R101, R102, R103, RC101, RC102, RC103,
            C201, C202, C203, R201, R202, R203, RC201, RC202, RC203]
seeds: 8
skills: {k: 3}
settings:
  hsats: {}
  ls: {algorithm: ls}
  ls_sa: {algorithm: ls_sa}
  ls_hold: {algorithm: ls, hsats.type_hold: 20}
  ls_sa_hold: {algorithm: ls_sa, hsats.type_hold: 20}  # which is HSATS with no tabu of moves
  ls_rare_2re: {algorithm: ls, hsats.converted: 0.05}
  no_type_hold: {hsats.type_hold: 0}
  no_2re: {hsats.converted: 0}
  no_annealing: {hsats.t0: 0}
  no_going_back: {hsats.no_impr: 1000000000}
  no_removal: {hsats.rand: 0}
  no_added_routes: {hsats.added_routes: 0}
  no_ipp: {hsats.ipp_passes: 0}
  every_round_kept: {hsats.round_t0: 1000000000000}
