site_name: napari-dg3pd
site_description: Restore micrographs and fingerprints that are both noisy and partly missing
use_directory_urls: false  # so that the site also opens from a folder
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network

# With --strict, a page that is missing here, a dead link or a dead anchor fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - install.md
  - Tasks:
      - micrograph.md
      - fingerprint.md
      - damage.md
      - stacks.md
      - channels.md
      - batches.md
      - noise.md
      - trust.md
  - Look-up:
      - widgets.md
      - settings.md
      - formats.md
      - reference.md
  - Background:
      - method.md
      - paper.md
      - benchmarks.md
  - For maintainers:
      - architecture.md
      - releasing.md
