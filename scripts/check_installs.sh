#!/usr/bin/env bash
# Install the committed tree by each route, and run the main job from outside the checkout.
# Usage: scripts/check_installs.sh [ROUTE...]. Needs python3.10 and python3.12, or their paths in
# OLD_PYTHON and NEW_PYTHON. Takes some 20 minutes, so CI does not run it.
# ROS_DISTRO chooses the release.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
old=${OLD_PYTHON:-python3.10}
new=${NEW_PYTHON:-python3.12}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH LD_LIBRARY_PATH
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE
export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST

environment() {
  "$1" -m venv venv
  PATH=$PWD/venv/bin:$PATH
  touch venv/COLCON_IGNORE
  git clone --quiet "$repository" src/apc_ros
}

main_job() {
  apc "$1" wingrock --duration 3 --out out
  python -c 'import json; assert json.load(open("out/metrics.json"))["settling_time"] < 2.2'
  apc simulate wingrock --duration 3 --out installed
  APC_PLAIN_PYTHON=1 apc simulate wingrock --duration 3 --out plain
  cmp installed/trace.csv plain/trace.csv
  test "$1" = simulate || python -c 'from apc_ros import engine; assert engine.COMPILED'
}

from_pip() {
  rm -rf src
  pip install --quiet "$@"
  main_job run
}

route_wheel() {
  environment "$new"
  pip wheel --quiet --no-deps --wheel-dir dist src/apc_ros
  from_pip dist/*.whl 'numpy>=2'
}

route_sdist() {
  environment "$old"
  pip install --quiet build
  python -m build --sdist --outdir dist src/apc_ros > /dev/null
  from_pip dist/*.tar.gz 'numpy==1.26.*'
}

route_git() {
  environment "$old"
  from_pip "git+file://$repository" 'numpy>=2'
}

# The ROS wheels stand in for the ROS that apt installs, with Ubuntu's Python, numpy and mypy.
colcon_workspace() {
  environment "$new"
  pip install --quiet 'setuptools>=71,<80' 'numpy==1.26.*' scipy matplotlib PyYAML tqdm pytest \
    beautifulsoup4 'pandas==2.1.*' \
    'mypy==1.9.*' hypothesis catkin_pkg cmake ninja colcon-bash colcon-ros colcon-recursive-crawl \
    colcon-library-path colcon-test-result \
    $(python src/apc_ros/scripts/ros_releases.py)
  export AMENT_PREFIX_PATH=$PWD/venv CMAKE_PREFIX_PATH=$PWD/venv
  colcon build "$@"
  set +u
  source install/setup.bash
  test -x install/apc_ros/lib/apc_ros/apc_controller
  main_job run
}

route_colcon() {
  colcon_workspace
  colcon test --return-code-on-test-failure
}

route_symlink() {
  colcon_workspace --symlink-install
}

# As on macOS or ARM: the markers that select the ROS wheels are made false.
route_no_ros() {
  environment "$new"
  sed -i "s/'x86_64'/'elsewhere'/" src/apc_ros/scripts/ros_releases.py
  pip install --quiet src/apc_ros
  rm -rf src
  main_job simulate
  (apc run wingrock 2>&1 || true) | grep 'the nodes need ROS 2'
}

[ $# -gt 0 ] || set -- wheel sdist git colcon symlink no_ros
failed=0
for route in "$@"; do
  mkdir "$work/$route"
  set +e
  (set -e; cd "$work/$route"; "route_$route") > "$work/$route.log" 2>&1
  status=$?
  set -e
  if [ $status = 0 ]; then
    echo "ok      $route"
  else
    echo "FAILED  $route"
    tail -n 40 "$work/$route.log"
    failed=1
  fi
  rm -rf "${work:?}/$route"
done
exit $failed
