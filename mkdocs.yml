site_name: beamhaul
site_description: Optimise and compare data-sharing, compression and hybrid fronthaul in cloud radio access networks (C-RAN)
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
            extensions: [docs/hooks/declared.py]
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
      - trunks.md
      - upgrades.md
      - files.md
      - tables.md
      - sites.md
      - channels.md
      - carriers.md
      - quantizers.md
      - goals.md
      - one-slot.md
      - methods.md
      - report.md
      - cluster.md
      - changelog.md
  - Reference:
      - api.md
      - commands.md
      - settings.md
      - model.md
      - study-file.md
      - results.md
      - formats.md
      - limits.md
      - glossary.md
  - Method:
      - search.md
      - search-ascent.md
      - search-moves.md
      - search-subbands.md
      - goals-method.md
      - multivariate.md
      - spatial.md
      - imperfect-csi.md
      - fairness.md
      - verdicts.md
      - upgrades-method.md
      - paper-algorithms.md
      - quantizers-method.md
      - carriers-method.md
      - channels-method.md
      - outside-sites.md
      - quality.md
      - speed.md
      - reproduction.md
      - architecture.md
