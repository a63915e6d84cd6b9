name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST

jobs:
  test:
    name: make test on the ${{ matrix.release }} wheels
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        release: [jazzy, kilted]
    env:
      ROS_DISTRO: ${{ matrix.release }}
    steps:
      - uses: actions/checkout@v4
      - run: sudo apt-get update && sudo apt-get install -y g++ python3-dev python3-venv
      - run: make lint
      - run: make test
      - run: make test-long
      - run: make docs

  colcon:
    name: colcon build on Jazzy from apt
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    container: ros:jazzy
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/apc_ros
      - name: Install the dependencies
        run: |
          apt-get update
          rosdep update --rosdistro jazzy
          rosdep install --from-paths src --ignore-src -y
      - name: Build
        run: |
          source /opt/ros/jazzy/setup.bash
          colcon build
      - name: Run the wing rock with nothing from pip
        run: |
          source install/setup.bash
          ros2 launch apc_ros wingrock_sim.launch.py duration:=3 lockstep:=true
