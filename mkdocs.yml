site_name: fitkit
site_dir: dist/site
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
  fitkit-runs/
hooks: [docs/fences.py]

theme:
  name: material
  font: false  # the default fonts come from the network
  features: [navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start here: index.md
  - Tutorial: tutorial.md
  - The app: app.md
  - Heat experiments:
      - models/newton.md
      - models/cooling.md
      - models/quench.md
      - models/plate.md
      - models/rod.md
      - models/wall.md
      - models/flash.md
      - models/line-source.md
      - models/slab.md
  - Fire experiments:
      - models/protected-steel.md
      - models/plate-thermometer.md
      - models/kinetics.md
      - models/reactions.md
      - models/cone.md
      - models/materials.md
      - models/treated-wood.md
      - models/intumescent.md
      - models/exchange.md
  - Going further:
      - inputs.md
      - unknown-curves.md
      - batches.md
      - analyses.md
      - models/function.md
      - models/own-model.md
      - models/program.md
  - Reference:
      - commands.md
      - logs.md
      - study-file.md
      - warnings.md
      - reports.md
      - python.md
  - Methods and sources:
      - uncertainty.md
      - methods/analyses.md
      - methods/heat.md
      - methods/fire.md
      - methods/intumescent.md
  - About fitkit:
      - validation.md
      - benchmarks.md
      - architecture.md
