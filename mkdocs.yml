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
  - Start:
      - tutorial.md
      - editor.md
      - briefs.md
      - checklist.md
  - Gallery:
      - gallery/lift-up-table.md
      - gallery/concealed-hinge.md
      - gallery/wall-bed.md
      - gallery/lid.md
      - gallery/microphone-arm.md
      - gallery/walking-toy.md
      - gallery/pusher.md
      - gallery/from-the-atlas.md
      - gallery/robot-arm.md
      - gallery/suspension.md
  - Describe a mechanism:
      - files.md
      - forces.md
      - solids.md
      - formats.md
      - robots.md
      - pictures.md
  - Analyse it:
      - true-mobility.md
      - motion.md
      - assemblies.md
      - inverse.md
      - analysis.md
      - friction.md
      - dynamics.md
      - tolerances.md
  - Design it:
      - synthesis.md
      - cams.md
      - five-bar.md
      - cutting.md
  - Balance it:
      - placing-springs.md
      - balancing.md
      - direct-springs.md
      - cam-balancers.md
      - arms.md
      - building.md
  - Research:
      - deriving.md
      - atlas.md
      - design-equation.md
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
