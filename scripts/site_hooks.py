"""MkDocs hooks that let one set of pages read well both in the repository and on the site."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

import apc_ros

ROOT = Path(__file__).resolve().parents[1]
_OUTSIDE = re.compile(r"\]\(\.\./([^)#]+)\)")
_STEP = re.compile(r"^\d+\. .*\n(?:(?:   .*)?\n)*", re.MULTILINE)
_API = ["JointGroup", *(name for name in apc_ros.__all__ if name != "JointGroup"), "plants.Plant"]


def on_files(files: Any, config: Any) -> Any:
    """Copy each file outside docs/ that a page links to, as text that a browser will show."""
    pages = "".join(page.content_string for page in files.documentation_pages())
    for name in set(_OUTSIDE.findall(pages)):
        # The byte-order mark tells a browser that the text is UTF-8.
        text = "\ufeff" + (ROOT / name).read_text(encoding="utf-8")
        files.append(File.generated(config, f"source/{name}.txt", content=text))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    docstrings = "\n\n".join(f"::: apc_ros.{name}" for name in _API)
    markdown = _OUTSIDE.sub(r"](source/\1.txt)", markdown)
    # Python-Markdown keeps a paragraph in a numbered step only if it is indented by four spaces.
    markdown = _STEP.sub(lambda step: step[0].replace("\n   ", "\n    "), markdown)
    return markdown.replace("<!-- docstrings -->", docstrings)
