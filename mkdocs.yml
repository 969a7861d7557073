site_name: hetpart
use_directory_urls: false
strict: true
hooks: [tools/site_hooks.py]
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the internet
  navigation_depth: 3
extra_css: [site.css]
markdown_extensions:
  - codehilite: { noclasses: true, guess_lang: false }
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Overview: index.md
  - Tutorial: tutorial.md
  - Running a simulation:
      - The guide: simulation.md
      - workloads.md
      - plan.md
      - pieces.md
      - metis-callers.md
      - c-and-fortran.md
      - openfoam.md
      - petsc.md
      - dolfinx.md
      - slurm.md
      - matrices.md
      - gnn.md
      - constraints.md
      - repartitioning.md
      - distributed.md
  - Writing a plugin:
      - The guide: plugin-tutorial.md
      - hooks.md
  - Comparing partitioners:
      - The guide: studies.md
      - outside-tools.md
      - plots.md
      - solve.md
  - Reference:
      - commands.md
      - command-line.md
      - api.md
      - files.md
      - machines.md
      - kernels.md
  - How it works:
      - model.md
      - algorithms.md
      - performance.md
      - paper.md
  - Changing hetpart:
      - CONTRIBUTING.md
      - development.md
      - objectives.md
