"""MkDocs hooks that let one set of pages read well both in the repository and on the site."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
_OUTSIDE = re.compile(r"\]\(\.\./([^)#]+)\)")
_STEP = re.compile(r"^\d+\. .*\n(?:(?:   .*)?\n)*", re.MULTILINE)
# Every public name, with its public members. Whatever is not listed here may change.
API = {
    "JointGroup": "from_file step follow cancel stop reset set note_driver save fault fault_code "
    "state moving targets references command trajectory dropped learned model_report "
    "gain_scales error_bounds",
    "tune": "",
    "TuningResult": "save",
    "Goal": "status code reason time delay",
    "Tolerances": "path goal path_velocity goal_velocity goal_time by_joint check_names",
    "Loop": "step configure u rho_u rho_r dropped",
    "Observer": "step configure restart",
    "Controller": "step configure restart scale_gain ramp_toward take_over rho_u rho_r trim "
    "error_bound",
    "Settings": "",
    "ObserverSettings": "relative_degree",
    "ControllerSettings": "surface_weights error_bound u_low u_idle felt_gain_min",
    "InputError": "",
    "plants.Plant": "derivative output output_derivatives initial_state",
    "simulation.Rival": "step",
    "simulation.Sample": "error",
}


def on_files(files: Any, config: Any) -> Any:
    """Copy each file outside docs/ that a page links to, as text that a browser will show."""
    pages = "".join(page.content_string for page in files.documentation_pages())
    for name in set(_OUTSIDE.findall(pages)):
        # The byte-order mark tells a browser that the text is UTF-8.
        text = "\ufeff" + (ROOT / name).read_text(encoding="utf-8")
        files.append(File.generated(config, f"source/{name}.txt", content=text))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    docstrings = "\n\n".join(
        f"::: apc_ros.{name}\n    options:\n      members: {members.split()}"
        for name, members in API.items()
    )
    markdown = _OUTSIDE.sub(r"](source/\1.txt)", markdown)
    # Python-Markdown keeps a paragraph in a numbered step only if it is indented by four spaces.
    markdown = _STEP.sub(lambda step: step[0].replace("\n   ", "\n    "), markdown)
    return markdown.replace("<!-- docstrings -->", docstrings)
