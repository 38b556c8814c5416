site_name: rulecut
theme:
  name: readthedocs
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Getting started: index.md
  - Reading a scorecard: scorecard.md
  - Models and tables: models.md
  - Choosing size, scheme and gamma: choosing.md
  - Case study: case-study.md
  - Solvers and certificates: solvers.md
  - Pictures: pictures.md
  - Deploying: deploying.md
  - The command line: cli.md
  - Speed and large tables: scaling.md
  - Writing a plugin: plugins.md
  - Architecture: architecture.md
  - Benchmarks: benchmarks.md
  - API reference: api.md
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.snippets:
      check_paths: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [framework]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            members_order: source
            filters: ["!^_"]
