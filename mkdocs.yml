# The manual as a site. docs/development.md tells how to build it.
site_name: wavetank
use_directory_urls: false  # so that the pages open from a folder, with no server
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  custom_dir: website/theme
  font: false  # The site calls no other host.
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
  icon:
    logo: material/waves
  palette:
    primary: blue grey
extra_css: [assets/manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - attr_list
  - def_list
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # the anchors of a git host

hooks:
  - website/equations.py
  - website/outside_files.py
  - website/reference.py
  - website/search.py

nav:
  - Start:
      - Contents: README.md
      - Overview and installing: repository/README.md
  - Tutorials:
      - From a CSV file to Kt: tutorials/first-kt.md
      - A first day at the tank: tutorials/first-day.md
  - Tasks:
      - Planning: tasks/planning.md
      - The seas at a site: tasks/site.md
      - Hardware: tasks/hardware.md
      - Calibration: tasks/calibration.md
      - Making waves: tasks/wavemaker.md
      - The wave that was asked for: tasks/matching.md
      - Waves in a basin: tasks/basins.md
      - Active absorption: tasks/absorption.md
      - Monitor: tasks/monitor.md
      - Reviewing runs: tasks/review.md
      - Recording: tasks/recording.md
      - A list of tests: tasks/test-lists.md
      - Campaigns: tasks/campaigns.md
      - From a campaign to a report: tasks/reports.md
      - Comparing two runs: tasks/comparing.md
      - A seawall: tasks/seawall.md
      - Damage to a slope, and the change of a beach: tasks/profile.md
      - A tidal rotor: tasks/rotor.md
      - Notebooks and papers: tasks/notebooks.md
  - Methods:
      - Measuring waves: methods/measuring.md
      - The wave field: methods/wave-field.md
      - Irregular seas: methods/irregular.md
      - Bursts: methods/bursts.md
      - Directions: methods/directions.md
      - Probe faults: methods/faults.md
      - Forces, motions, decay and power: methods/responses.md
      - The undisturbed wave: methods/reference-runs.md
      - Statistics and peaks: methods/loads.md
      - Below the surface: methods/below.md
      - Coastal structures: methods/structures.md
      - Theory: methods/theory.md
      - The nonlinear flume: methods/flume.md
      - A section of any shape: methods/sections.md
  - Reference:
      - Tank file: reference/tank-file.md
      - Campaign file: reference/campaign-file.md
      - Records: reference/records.md
      - Results: reference/results.md
      - Quantities: reference/quantities.md
      - Warning codes: reference/warnings.md
      - Commands: reference/commands.md
      - Python: reference/python.md
      - Python, name by name:
          - wavetank.analysis: reference/api/analysis.md
          - wavetank.tank: reference/api/tank.md
          - wavetank.tank.drivers: reference/api/tank.drivers.md
          - wavetank.calibration: reference/api/calibration.md
          - wavetank.offshore: reference/api/offshore.md
          - wavetank.theory: reference/api/theory.md
          - wavetank.theory.flume: reference/api/theory.flume.md
      - Run files: reference/run-files.md
      - netCDF archives: reference/netcdf.md
      - Simulated flume: reference/simulator.md
  - About the project:
      - Validation: validation.md
      - Performance: performance.md
      - Development: development.md
      - Changelog: repository/CHANGELOG.md
