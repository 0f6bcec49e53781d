site_name: qrinfer
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, toc.integrate]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            heading_level: 3
            inherited_members: true
            show_bases: false
            show_root_heading: true
            show_source: false
            filters: ["!^_"]
            merge_init_into_class: false
markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Getting started: index.md
  - Which method to use: choosing.md
  - Guide:
      - Data: data.md
      - Formulas: formulas.md
      - Results, tests and tables: results.md
      - Command line: command-line.md
      - Analysis files: analysis-files.md
      - Size and power studies: simulation.md
      - Coming from R and statsmodels: coming-from-r.md
  - Methods:
      - HAR and HAC: methods/har.md
      - Series jackknife: methods/series-jackknife.md
      - Self-normalisation: methods/self-normalized.md
      - Block bootstraps: methods/bootstrap.md
      - Independent data: methods/classical.md
      - Expected shortfall: methods/shortfall.md
      - Dynamic quantile test: methods/dynamic-quantile.md
      - Quantile curves and horizons: methods/uniform.md
      - Threshold test: methods/threshold.md
      - IV quantile regression and GMM: methods/ivqr.md
      - Sieve functional coefficients: methods/sieve.md
  - Worked examples:
      - Growth-at-Risk: examples/growth-at-risk.md
      - The equity premium: examples/equity-premium.md
      - Stock variance across quantiles: examples/stock-variance.md
      - Instruments: examples/instruments.md
  - Extending:
      - Plugins: plugins.md
      - Add a HAR estimator: tutorial-har-estimator.md
  - Validation:
      - Against R: validation/r.md
      - Against the papers: validation/papers.md
  - Performance: performance.md
  - API reference: api.md
  - Development:
      - Architecture: architecture.md
      - The solver: solver.md
      - Contributing: contributing.md
