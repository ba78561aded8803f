# `make docs` builds the manual into site/. The pages are also meant to be read as they are.
site_name: fairsurge
site_description: Find the fairest access price for a shared queue, and show when it is safe.
use_directory_urls: false   # so that the site opens from a folder, without a server
exclude_docs: |
  /requirements.txt
  /tools/

# A broken link or anchor fails the build, and so does a page that `nav` leaves out.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - Fitting the model: fitting.md
      - From a log of demand to a design: from-a-log.md
      - Comparing kinds of price: families.md
      - Optimising a design: optimisation.md
      - Is a design safe?: analysis.md
      - Finite populations: population.md
      - Designs that survive noise: noise.md
      - Report, figures and sensitivity: report.md
      - Working in Python: python.md
      - Derivatives in JAX: derivatives.md
      - The pipeline: pipeline.md
      - Clusters: clusters.md
  - Reference:
      - Specs: spec.md
      - Curves: curves.md
      - Demand from logs: logs.md
      - Records for a fit: records.md
      - Studies: studies.md
      - Results in xarray: results.md
      - Commands: commands.md
      - Python API: api.md
  - Background:
      - Model and outcomes: model.md
      - The paper and this code: paper.md
      - Numerical method: method.md
      - Speed: speed.md
      - Architecture: architecture.md

theme:
  name: material
  font: false   # the default fonts come from the web
  palette: {primary: white, accent: blue}
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [site.css]

markdown_extensions:
  - pymdownx.betterem: {smart_enable: all}   # or the star of μ* would start italics
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that Markdown viewers make, which keep Greek letters.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

hooks: [docs/tools/hooks.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [pipeline]
          options:
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true   # which lists the fields of a result
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            docstring_section_style: list
            # The lines under "Returns" describe one result.
            docstring_options: {returns_multiple_items: false}
