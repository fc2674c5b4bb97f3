site_name: kgflow
site_description: A reproducible pipeline and fast spectral solver for the nonlinear Klein–Gordon equation
use_directory_urls: false # so that the pages open from a folder too, though search needs a server
theme:
  name: material
  font: false # the site loads nothing from elsewhere
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette: {primary: blue grey}
plugins: [search]
hooks: [scripts/site_hook.py]
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn, absolute_links: warn}
markdown_extensions:
  - md_in_html
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight: {extend_pygments_lang: [{name: yml, lang: yaml}]}
  - pymdownx.superfences
  - toc: {permalink: true, slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}}
nav:
  - Home: index.md
  - tutorial.md
  - gallery.md
  - How to: [continue.md, own-data.md, own-rules.md, cluster.md, publish.md]
  - Guide:
      - configuration.md
      - formulas.md
      - initial-conditions.md
      - boundary-conditions.md
      - accuracy.md
      - 2d-3d.md
      - fields.md
      - complex-fields.md
      - lattices.md
      - bounces.md
      - expansion.md
      - modes.md
      - measures.md
      - sweeps.md
      - plots.md
      - expectations.md
      - python.md
      - The paper: paper.md
  - Reference:
      - reference.md
      - api.md
      - outputs.md
      - files.md
      - Reruns and upgrading: reruns.md
      - health.md
      - scattering.md
      - statistics.md
      - methods.md
      - limits.md
      - performance.md
      - benchmarks.md
  - development.md
