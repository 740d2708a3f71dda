site_name: skbreaks
site_description: Structural-break econometrics as scikit-learn and sktime estimators
theme: readthedocs

nav:
  - Which method?: index.md
  - Conventions: conventions.md
  - Methods:
      - methods/auto.md
      - methods/calendar.md
      - methods/model.md
      - methods/bai-perron.md
      - methods/smooth-transition.md
      - methods/bootstrap.md
      - methods/joint.md
      - methods/variance.md
      - methods/unit-root.md
      - methods/stability.md
      - methods/monitor.md
      - methods/common.md
  - tables.md
  - pipelines.md
  - distributions.md
  - migrating.md
  - upgrading.md
  - departures.md
  - Replication:
      - Summary: replication/index.md
      - replication/strikholm.md
      - replication/antoshin.md
      - Zhou and Perron (2008): replication/zhou_perron.md
      - Zhou and Perron, further tables: replication/zhou_perron_further.md
      - Zhou and Perron, the application: replication/zhou_perron_series.md
      - replication/popp.md
      - AutoBreaks: replication/auto.md
      - The defaults on regressions: replication/regressions.md
      - replication/monitor.md
      - replication/common.md
      - Further calibration: replication/calibration.md
  - performance.md
  - architecture.md
  - bibliography.md
  - api.md

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            heading_level: 3
            filters: ["!^_", "!^get_test_params$"]
