"""Find the package's data files without ament, which a pip install lacks."""

import sysconfig
from pathlib import Path


def share_folder(name: str) -> Path:
    """The folder `name` in a checkout, else its installed copy."""
    package = Path(__file__).resolve().parent
    if (package.parent / "package.xml").is_file():
        return package.parent / name
    prefixes = [*package.parents, Path(sysconfig.get_path("data"))]
    folders = [prefix / "share/apc_ros" / name for prefix in prefixes]
    return next((folder for folder in folders if folder.is_dir()), folders[-1])
