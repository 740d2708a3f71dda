site_name: skbreaks
site_description: Structural-break econometrics as scikit-learn and sktime estimators
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.tabs, navigation.footer, content.code.copy, search.highlight]
extra_css: [style.css]
hooks: [tools/manual.py]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]

nav:
  - Start: index.md
  - Tutorials:
      - tutorials/table.md
      - tutorials/choosing.md
      - tutorials/forecasting.md
      - tutorials/event.md
  - Guide:
      - tables.md
      - pipelines.md
      - conventions.md
      - Methods:
          - methods/auto.md
          - methods/calendar.md
          - methods/model.md
          - methods/monitor.md
          - methods/common.md
          - methods/bai-perron.md
          - methods/smooth-transition.md
          - methods/bootstrap.md
          - methods/joint.md
          - methods/variance.md
          - methods/unit-root.md
          - methods/stability.md
      - distributions.md
      - migrating.md
      - upgrading.md
  - Gallery: []
  - Reference: api.md
  - Evidence:
      - replication/detectors.md
      - AutoBreaks: replication/auto.md
      - replication/tables.md
      - replication/forecasts.md
      - replication/monitor.md
      - replication/common.md
      - The defaults on regressions: replication/regressions.md
      - Further calibration: replication/calibration.md
      - performance.md
      - The four papers:
          - Summary: replication/index.md
          - departures.md
          - replication/strikholm.md
          - replication/antoshin.md
          - Zhou and Perron (2008): replication/zhou_perron.md
          - Zhou and Perron, further tables: replication/zhou_perron_further.md
          - Zhou and Perron, the application: replication/zhou_perron_series.md
          - replication/popp.md
      - bibliography.md
  - Contributing:
      - contributing.md
      - architecture.md

plugins:
  - search
  - markdown-exec
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            heading_level: 3
            filters: ["!^_", "!^get_test_params$"]
