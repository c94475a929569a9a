site_name: risnet
site_description: Beyond-diagonal reconfigurable intelligent surfaces in PyTorch
site_dir: build/site
strict: true
use_directory_urls: false  # so that a page finds its pictures where a git host does
exclude_docs: "*.py"
hooks: [docs/_site/hooks.py]
watch: [README.md, CONTRIBUTING.md, risnet]

nav:
  - Start: index.md
  - Tutorials:
      - Your paper's figure: tutorials/figure.md
      - The layer in your own model: tutorials/layer.md
      - A network that learns from pilots: tutorials/pilots.md
  - Channels:
      - The model: model.md
      - Downlink, uplink, MIMO and pairs: links.md
      - Places: places.md
      - Bands and fading: wideband.md
      - Estimation: estimation.md
  - Surfaces:
      - The surface as a layer: surface.md
      - Circuits and hardware: hardware.md
  - Methods:
      - Solvers: solvers.md
      - Configurators: configurators.md
      - Learning from pilots: pilots.md
      - Training: training.md
      - Comparing: compare.md
  - Results:
      - Gallery: gallery.md
      - Published results: published.md
      - Benchmarks: benchmarks.md
  - Reference:
      - Commands: commands.md
      - Files: files.md
      - API: api.md
      - Extending: extending.md
      - Upgrading: upgrading.md
      - Papers: papers.md
  - Contributing: CONTRIBUTING.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The site asks nothing of another host.
  features: [navigation.sections, toc.integrate, navigation.footer, content.code.copy, search.highlight]
extra_css: [_site/style.css]

markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {warn_missing_types: false, returns_multiple_items: false}
            docstring_section_style: list
            extensions: [docs/_site/examples.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
