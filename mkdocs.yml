site_name: apc_ros
site_description: A ROS 2 joint controller that tracks inside an error funnel, within the actuator's limits.
strict: true
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]

hooks: [scripts/site_hooks.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            merge_init_into_class: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Contents: index.md
  - Tutorials: [wingrock.md, one_joint.md, gazebo.md, robot.md, own_plant.md, examples.md]
  - How-to guides:
      - installing.md
      - tuning.md
      - plants.md
      - compare.md
      - drivers.md
      - switching.md
      - launch.md
      - reports.md
      - realtime.md
      - troubleshooting.md
  - Explanation: [funnel.md, safety.md, interfaces.md, impedance.md, model.md, method.md]
  - Reference:
      - nodes.md
      - plans.md
      - faults.md
      - parameters.md
      - inputs.md
      - api.md
      - benchmarks.md
      - paper.md
      - architecture.md
      - glossary.md
