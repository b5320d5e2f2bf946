site_name: pedcast
site_dir: build/manual
strict: true
use_directory_urls: false  # so that it opens from disk
theme:
  name: material
  font: false
  palette: {primary: blue}
  features: [navigation.sections, navigation.footer, content.code.copy]
hooks: [docs/generate.py]
exclude_docs: |
  generate.py
  __pycache__/
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options: {show_root_heading: true, show_source: false, show_bases: false, separate_signature: true}
nav:
  - index.md
  - Tutorials: [tutorials/planner.md, tutorials/researcher.md]
  - How to:
      - release.md
      - how-to/editor.md
      - drawings.md
      - how-to/text-editor.md
      - comparing.md
      - how-to/cluster.md
      - training.md
      - studies.md
      - how-to/extend.md
  - Scenes and results: [scenes.md, plans.md, buildings.md, people.md, results.md, data.md]
  - How far to trust it: [validation.md, model-card.md, benchmark.md, verification.md, papers.md, speed.md]
  - Models:
      - models/learned.md
      - models/ivid.md
      - models/social-force.md
      - models/attention.md
      - models/attractions.md
      - models/shopping-street.md
      - models/attention-shift.md
  - Reference: [reference/commands.md, reference/scene-keys.md, reference/api.md, glossary.md, architecture.md]
