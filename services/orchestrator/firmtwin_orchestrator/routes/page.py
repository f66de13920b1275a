"""The dashboard's files, and what its page must know before it asks for anything else."""

from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel, Field

from firmtwin.feeds.files import MAX_FILE_BYTES, ReadOptions
from firmtwin.web.access import Asker

router = APIRouter(tags=["dashboard"])

_FILES = StaticFiles(directory=Path(__file__).parents[1] / "dashboard")
_POLICY = (
    "default-src 'none'",
    *(f"{kind}-src 'self'" for kind in ("script", "style", "img", "connect")),
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    # The browser itself then refuses innerHTML, so a name can never become markup.
    "require-trusted-types-for 'script'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    # Checked on each load, so that an upgrade never mixes old modules with new ones.
    "Cache-Control": "no-cache",
}


class ReadOption(BaseModel):
    """One way to say how a file is to be read."""

    name: str
    description: str
    choices: list[str] = Field(description="Empty where any text will do.")


class Setup(BaseModel):
    """What the caller's token allows, and what an upload takes."""

    role: Literal["operator", "reader", "firm"]
    firm: str | None
    read_options: list[ReadOption]
    max_file_bytes: int


def _read_option(name: str, schema: dict[str, Any]) -> ReadOption:
    choices = [choice for kind in schema.get("anyOf", [schema]) for choice in kind.get("enum", [])]
    return ReadOption(name=name, description=schema.get("description", ""), choices=choices)


@router.get("/dashboard/setup")
def read_setup(caller: Asker) -> Setup:
    """Lets the page offer only what the token allows."""
    options = ReadOptions.model_json_schema()["properties"]
    return Setup(
        role="operator" if caller.is_operator else "reader" if caller.firm is None else "firm",
        firm=caller.firm,
        read_options=[_read_option(name, schema) for name, schema in options.items()],
        max_file_bytes=MAX_FILE_BYTES,
    )


@router.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
async def read_page(request: Request) -> Response:
    """The dashboard."""
    return await read_file("index.html", request)


@router.get("/dashboard/{path:path}", include_in_schema=False)
async def read_file(path: str, request: Request) -> Response:
    """One of the dashboard's files."""
    response = await _FILES.get_response(path, request.scope)
    response.headers.update(_HEADERS)
    return response
