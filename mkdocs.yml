site_name: beamhaul
site_description: Optimise and compare data-sharing, compression and hybrid fronthaul in cloud radio access networks
strict: true
exclude_docs: hooks/
watch: [CHANGELOG.md, examples, src]
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }

# The site loads nothing from elsewhere, and works from a folder without a server.
theme:
  name: material
  font: false
  icon: { logo: material/access-point-network }
  palette: { primary: blue grey, accent: blue }
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]
extra_css: [assets/manual.css]
extra:
  generator: false
  polyfills: [assets/iframe-worker.js] # By this name the plugin `offline` knows that it need not fetch one.

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            docstring_section_style: list
            heading_level: 3
            members_order: source
            separate_signature: true
            show_signature_annotations: true
            signature_crossrefs: true
            merge_init_into_class: true
            show_attribute_values: false
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            filters: ["!^_"]
            line_length: 100

hooks: [docs/hooks/changelog.py, docs/hooks/commands.py, docs/hooks/examples.py, docs/hooks/formulas.py]

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences

nav:
  - Home: index.md
  - Tutorial:
      - tutorial.md
      - gallery.md
  - How-to:
      - studies.md
      - planning.md
      - files.md
      - sites.md
      - carriers.md
      - goals.md
      - one-slot.md
      - methods.md
      - cluster.md
      - changelog.md
  - Reference:
      - api.md
      - commands.md
      - model.md
      - study-file.md
      - results.md
      - report.md
      - formats.md
  - Method:
      - search.md
      - goals-method.md
      - multivariate.md
      - imperfect-csi.md
      - fairness.md
      - paper-algorithms.md
      - quantizers.md
      - quality.md
      - speed.md
      - reproduction.md
      - architecture.md
