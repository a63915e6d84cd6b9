"""ROS's message types and ours, for `rosbags`."""

from functools import cache
from typing import Any

from apc_ros.extras import require
from apc_ros.share import share_folder


@cache
def typestore() -> Any:
    typesys = require("rosbags.typesys", "a bag")
    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    for path in share_folder("interfaces/msg").glob("*.msg"):
        text = path.read_text(encoding="utf-8")
        store.register(typesys.get_types_from_msg(text, f"apc_msgs/msg/{path.stem}"))
    return store
