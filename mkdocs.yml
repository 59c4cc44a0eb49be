site_name: hamsim
site_description: A compiler for Hamiltonian simulation
use_directory_urls: false  # So that the site also works from a folder.
extra_css: [site.css]
hooks: [tools/home_page.py]

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Tutorial:
      - tutorial/molecule.md
      - tutorial/lattice.md
      - tutorial/fault-tolerant.md
  - Using it:
      - choosing.md
      - inputs.md
      - initial-states.md
      - drives.md
      - energies.md
      - options.md
      - errors.md
      - spectra.md
      - hardware.md
      - noise.md
      - scans.md
      - api.md
  - Methods:
      - formulas.md
      - factorisation.md
      - lattices.md
      - subsystems.md
      - partitionings.md
      - mappings.md
      - planner.md
      - synthesis.md
      - bounds.md
      - multiproduct.md
      - sparse.md
  - Fault tolerance:
      - fault-tolerance.md
      - resource-estimates.md
      - qubitization.md
      - qsp.md
  - Benchmarks:
      - Wins and losses: benchmarks.md
      - benchmarks/small-molecules.md
      - benchmarks/large-molecules.md
      - benchmarks/energies.md
      - benchmarks/spectra.md
      - benchmarks/lattices.md
      - benchmarks/drives.md
      - benchmarks/devices.md
      - benchmarks/t-counts.md
      - benchmarks/qubitization.md
      - benchmarks/totals.md
      - benchmarks/sums-and-matrices.md
      - benchmarks/preparation.md
      - benchmarks/trotter-errors.md
      - benchmarks/speed.md
  - Reference:
      - reference.md
      - glossary.md
      - bibliography.md
      - changelog.md
      - compatibility.md
      - architecture.md
