$schema: https://json-schema.org/draft/2020-12/schema
description: An slpcore study. config/README.md explains every key.
$defs:
  count: &count {type: integer, minimum: 1, maximum: 1000000}
  seconds: &seconds {type: number, minimum: 0}
  # Where a list is wanted, one value stands for a list of one.
  list: &list {type: array, minItems: 1}
  grid: &grid
    method:
      <<: *list
      items: {enum: [auto, benders, direct]}
      default: [benders]
    backend:
      <<: *list
      items: {enum: [threads, simulated, mpi]}
      default: [simulated]
    subproblems: {<<: *list, items: *count, default: [1, 2, 4]}
    processors: {<<: *list, items: *count, default: [1]}
    order:
      <<: *list
      items: {enum: [fifo, lifo, random, forward, backward, sweep, priority]}
      default: [fifo]
    time_slice:
      <<: *list
      items: {type: [integer, "null"], minimum: 1}
      default: [null]
    early_cuts: {<<: *list, items: {type: boolean}, default: [false]}
    drop_cuts: {<<: *list, items: {type: boolean}, default: [false]}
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
    machine: {<<: *list, items: {type: string}, default: [shared]}
    seeds:
      type: [integer, array]
      minimum: 1
      maximum: 100000
      minItems: 1
      items: {type: integer, minimum: 0}
      default: 1
    step_limit: {type: [integer, "null"], minimum: 1, default: 100000}
    time_limit: {type: [number, "null"], exclusiveMinimum: 0, default: null}
type: object
additionalProperties: false
properties:
  <<: *grid
  name: {type: string}
  title: {type: string}
  files: {type: array, items: {type: string, minLength: 1}, default: []}
  problems:
    type: object
    default: {}
    additionalProperties:
      type: object
      properties:
        generator: {enum: [diet, dispatch, expansion, production]}
        periods: {type: integer, minimum: 1}
        file: {type: string, minLength: 1}
        stages: {type: string, minLength: 1}
        stage_pattern: {type: string, minLength: 1}
        relax: {type: boolean}
        splits: {type: array, items: {<<: *list, items: *count}}
      # The generator's own parameters, whose names are checked against its signature.
      additionalProperties: {type: number}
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
        per_step: {type: number, exclusiveMinimum: 0}
        per_work: *seconds
        latency: *seconds
        per_number: *seconds
        jitter: {type: number, minimum: 0, maximum: 3}
  exclusive: {type: boolean, default: false}
