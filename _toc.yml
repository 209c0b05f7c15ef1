format: jb-book
root: book/index
parts:
  - caption: Lessons
    numbered: 1
    chapters:
      - file: notebooks/lesson-posterior
      - file: notebooks/lesson-sampler
      - file: notebooks/lesson-rates
      - file: notebooks/lesson-smoothing
      - file: notebooks/lesson-laplace
      - file: notebooks/lesson-identification
      - file: notebooks/lesson-first-model
      - file: notebooks/lesson-checking
      - file: notebooks/lesson-projections
      - file: notebooks/lesson-maps
      - file: notebooks/lesson-neighbours
      - file: notebooks/lesson-default-model
      - file: notebooks/lesson-project
  - caption: Past trends
    chapters:
      - file: notebooks/joinpoint
  - caption: The evidence
    chapters:
      - file: notebooks/accuracy
  - caption: The publications
    chapters:
      - file: notebooks/apc
      - file: notebooks/reallocation
      - file: notebooks/age-space-time
      - file: notebooks/forecast
      - file: notebooks/pbee
      - file: notebooks/atlas
      - file: book/scorecard
      - file: book/differences
  - caption: Guides
    chapters:
      - file: book/choosing
      - file: book/from-r
      - file: book/syllabus
      - file: book/notation
      - file: book/stan-programs
      - file: book/stan-functions
      - file: book/glossary
  - caption: Reference
    chapters:
      - file: docs/app
      - file: docs/inputs
      - file: docs/commands
      - file: docs/reports
      - file: docs/strata
      - file: docs/stan
      - file: docs/api
      - file: docs/reference
      - file: docs/projections
      - file: docs/joinpoint
      - file: docs/architecture
      - file: docs/benchmarks
      - file: book/bibliography
