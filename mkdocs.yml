# The manual as a site: `make docs`. It fetches nothing, neither in the build nor in the browser.
site_name: trionspec
strict: true
use_directory_urls: false        # so that a relative <img src> means the same as in plain Markdown
hooks: [docs/hooks.py, docs/equations.py]
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: /project/
watch: [README.md, trionspec]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How to:
      - Fit a gate map: how-to/gate-map.md
      - Fit a Rydberg spectrum: how-to/rydberg-spectrum.md
      - Fit over a field or temperature: how-to/field-and-temperature.md
      - Fit a photoluminescence map: how-to/emission.md
      - Get χ from reflectance: how-to/invert.md
      - Design a device: how-to/device.md
      - Describe a bilayer: how-to/bilayer.md
      - Work in a notebook: project/examples/arrays_to_figure.ipynb.md
      - Redraw the paper's figures: how-to/paper-figures.md
  - Reference:
      - Config: config.md
      - Commands and outputs: outputs.md
      - Measured files: measured-files.md
      - Optical constants: optical-constants.md
      - Biexcitons and dark states: complexes.md
      - Tracking lines: track.md
      - Exploring by eye: explore.md
      - Fitting: fitting.md
      - Errors of a fit: fitting-errors.md
      - Sweeps and clusters: clusters.md
      - Python API: api.md
  - Theory:
      - Overview: theory/index.md
      - theory/few-body.md
      - theory/carriers.md
      - theory/spectrum.md
      - Temperature and a field: theory/field-and-temperature.md
      - theory/emission.md
      - Limits: theory/limits.md
  - The project:
      - validation.md
      - checks.md
      - performance.md
      - architecture.md

theme:
  name: readthedocs
  highlightjs: false             # it would come from the network
  navigation_depth: 2
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            heading_level: 3
            members: false
            separate_signature: false
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
