# @package _global_
about: "Our two additions to HSATS without skills"
instances: [C101, C102, C103, R101, R102, R103, RC101, RC102, RC103,
            C201, C202, C203, R201, R202, R203, RC201, RC202, RC203]
seeds: 8
settings:
  hsats: {}
  no_rounds: {hsats.rounds: 0, hsats.distance_iterations: 12200}
  no_seeded_routes: {hsats.seeded_routes: 0}
