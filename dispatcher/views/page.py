"""Each page as one file, with its scripts, styles and data inside: there is no build step."""

import base64
import hashlib
import json
from functools import cache
from html import escape
from pathlib import Path
from string import Template
from typing import Literal

_WEB = Path(__file__).parent / "web"


def page_html(
    title: str,
    mode: Literal["live", "console", "report"],
    data: object,
    *,
    sheets: str = "",
    images_from: str = "",
) -> str:
    """`sheets` is HTML. `images_from` is the one other origin that the page may load from."""
    embedded = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    is_console = mode == "console"
    return Template(_joined("page.html")).substitute(
        title=escape(title),
        classes="live console" if is_console else mode,
        entry="console/main" if is_console else mode,
        # Only scripts with this run. No text in the page can hold its own digest.
        nonce=hashlib.sha256(f"{embedded}{sheets}".encode(errors="replace")).hexdigest(),
        images_from=escape(images_from),
        licences=_joined("vendor/*/LICENSE"),
        styles=_joined("vendor/*/*.css") + _joined("styles/*.css") + _joined("console/*.css") * is_console,
        console=_joined("console/panels.html") * is_console,
        libraries=_joined("vendor/*/*.js"),
        modules=_import_map(".", "common", "map", "panels", "scene", *["console"] * is_console),
        data=embedded,
        sheets=sheets,
    )


@cache
def driver_html() -> str:
    modules = _import_map("common", "driver")
    return Template(_joined("driver/page.html")).substitute(
        nonce=hashlib.sha256(modules.encode()).hexdigest(), styles=_joined("driver/*.css"), modules=modules
    )


def driver_worker() -> str:
    return _joined("driver/worker/offline.js")


def _import_map(*folders: str) -> str:
    modules = (path for folder in folders for path in sorted((_WEB / folder).glob("*.js")))
    return json.dumps({"imports": dict(map(_import_entry, modules))})


def _joined(pattern: str) -> str:
    return "".join(f"{path.read_text(encoding='utf-8')}\n" for path in sorted(_WEB.glob(pattern)))


def _import_entry(module: Path) -> tuple[str, str]:
    name = f"dispatcher/{module.relative_to(_WEB).as_posix()}"
    source = module.read_bytes() + f"//# sourceURL={name}".encode()
    return name, f"data:text/javascript;base64,{base64.b64encode(source).decode()}"
