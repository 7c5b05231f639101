about: "Does another removal, acceptance rule or move improve HSATS?"
instances: [RC101, R104]
skills: {k: 3}
seeds: 10
algorithm: [hsats, nearby, record, pairs]
algorithms:
  nearby: {_target_: hsats_variants.nearby}
  record: {_target_: hsats_variants.record}
  pairs: {_target_: hsats_variants.pairs}
