$schema: https://json-schema.org/draft/2020-12/schema
description: An slpcore study. config/README.md explains every key.
$defs:
  count: &count {type: integer, minimum: 1, maximum: 1000000}
  seconds: &seconds {type: number, minimum: 0}
  # The name of one that is built in, or file.py:function.
  function: &function {type: string, minLength: 1, $comment: function}
  # Where a list is wanted, one value stands for a list of one.
  list: &list {type: array, minItems: 1}
  grid: &grid
    method:
      <<: *list
      items: {enum: [auto, barrier, benders, direct, windows]}
      default: [benders]
    backend:
      <<: *list
      items: {enum: [threads, simulated, mpi]}
      default: [simulated]
    subproblems: {<<: *list, items: *count, default: [1, 2, 4]}
    processors:
      <<: *list
      # The word n stands for as many as there are subproblems.
      items: {<<: *count, type: [integer, string], pattern: ^n$}
      default: [1]
    order: {<<: *list, items: *function, default: [fifo]}
    time_slice:
      <<: *list
      items: {type: [integer, "null"], minimum: 1}
      default: [null]
    early_cuts: {<<: *list, items: {type: boolean}, default: [false]}
    drop_cuts: {<<: *list, items: {type: boolean}, default: [false]}
    stabilize: {<<: *list, items: {type: boolean}, default: [false]}
    crossover: {<<: *list, items: {type: boolean}, default: [true]}
    simplex:
      <<: *list
      items: {enum: [dual, primal]}
      default: [dual]
    solver:
      <<: *list
      items: {enum: [simplex, ipx, hipo]}
      default: [simplex]
    gap:
      <<: *list
      items: {type: number, minimum: 0, exclusiveMaximum: 1}
      default: [1.0e-6]
    mip_gap:
      <<: *list
      items: {type: number, minimum: 0, exclusiveMaximum: 1}
      default: [1.0e-4]
    machine: {<<: *list, items: {type: string}, default: [shared]}
    seeds: &repeats
      type: [integer, array]
      minimum: 1
      maximum: 100000
      minItems: 1
      items: {type: integer, minimum: 0}
      default: 1
    shuffles: *repeats
    every_split: {type: boolean, default: false}
    step_limit: {type: [integer, "null"], minimum: 1, default: 100000}
    time_limit: {type: [number, "null"], exclusiveMinimum: 0, default: null}
type: object
additionalProperties: false
properties:
  <<: *grid
  name: {type: string}
  title: {type: string}
  data: {type: string}
  source: {type: string}
  style: {type: string}
  figure_width: {type: [number, string]}
  files: {type: array, items: {type: string, minLength: 1}, default: []}
  problems:
    type: object
    default: {}
    additionalProperties:
      type: object
      properties:
        generator: *function
        periods:
          type: [integer, array]
          minimum: 1
          items: {type: integer, minimum: 1}
        file: {type: string, minLength: 1}
        stages: {type: string, minLength: 1}
        stage_pattern: {type: string, minLength: 1}
        scenarios: {type: string, minLength: 1}
        sample:
          type: [integer, array]
          minimum: 1
          items: {type: integer, minimum: 1}
        relax: {type: boolean}
        splits: {type: array, items: {<<: *list, items: *count}}
      # The generator's own parameters, whose names are checked against its signature.
      additionalProperties: {$comment: parameter}
  experiments:
    type: object
    default: {}
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        <<: *grid
        problems: {<<: *list, items: {type: string}}
  machines:
    type: object
    default: {}
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        like: {type: string}
        fitted: *seconds
        per_step: *seconds
        per_work: *seconds
        per_flop: *seconds
        latency: *seconds
        per_number: *seconds
        jitter: {type: number, minimum: 0, maximum: 3}
  exclusive: {type: boolean, default: false}
