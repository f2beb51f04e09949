site_name: kinegraph
site_description: "Mechanisms as graphs: kinematics, dynamics, synthesis and gravity balancing"
site_dir: build/site
strict: true
use_directory_urls: false
hooks: [docs/site_hooks.py]
watch: [README.md, kinegraph]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/site_hooks.py]
            docstring_style: numpy
            # Keywords passed on as **options have no annotation; tests/test_docstrings.py checks names.
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            docstring_section_style: list
            members_order: source
            filters: ["!^_"]
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Home: index.md
  - tutorial.md
  - editor.md
  - Gallery:
      - gallery/lid.md
      - gallery/wall-bed.md
      - gallery/microphone-arm.md
      - gallery/monitor-arm.md
      - gallery/scissor-lift.md
      - gallery/suspension.md
      - gallery/walking-leg.md
      - gallery/walking-toy.md
      - gallery/from-the-atlas.md
      - gallery/engine.md
      - gallery/pusher.md
      - gallery/robot-arm.md
  - Describe a mechanism:
      - files.md
      - forces.md
      - friction.md
      - solids.md
      - formats.md
      - robots.md
      - pictures.md
      - cutting.md
  - Analyse it:
      - true-mobility.md
      - motion.md
      - assemblies.md
      - inverse.md
      - analysis.md
      - dynamics.md
      - tolerances.md
  - Balance it:
      - balancing.md
      - design-equation.md
      - direct-springs.md
      - cam-balancers.md
      - arms.md
      - building.md
      - placing-springs.md
  - Find new mechanisms:
      - deriving.md
      - atlas.md
      - synthesis.md
      - cams.md
      - five-bar.md
      - structure.md
      - enumeration.md
      - experiments.md
  - Reference:
      - api.md
      - commands.md
      - glossary.md
      - capacity.md
      - methods.md
      - benchmarks.md
      - architecture.md
