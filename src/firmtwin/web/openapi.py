"""What FastAPI cannot see for the OpenAPI document: the middleware's tokens and refusals."""

import json
import re
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from firmtwin.web.middleware import HEALTH_PATHS
from firmtwin.web.problems import Refusal

_SCHEMES = {
    "token": {
        "type": "http",
        "scheme": "bearer",
        "description": "The operator's token, the read-only one, or a firm's.",
    },
    "browser": {
        "type": "http",
        "scheme": "basic",
        "description": "Any user name, with the token as the password.",
    },
}
_REFUSALS = {
    "401": "A token is needed",
    "403": "The token, Host or Origin is not allowed",
    "404": "No such run, firm or round",
    "408": "The body arrived too slowly",
    "409": "The run's present state rules it out",
    "413": "The body is too large",
    "422": "Bad input",
    "429": "Too many live runs, look-aheads or event streams",
    "503": "The store or a service cannot answer now",
}
_REFERENCE = re.compile(r'"#/components/schemas/([^"]+)"')


def complete(document: dict[str, Any], *, needs_token: bool) -> None:
    """Add to FastAPI's document, in place."""
    components = document["components"]
    components["securitySchemes"] = _SCHEMES
    document["security"] = [{name: []} for name in _SCHEMES] + ([] if needs_token else [{}])
    schemas = components["schemas"]
    for replaced in ("HTTPValidationError", "ValidationError"):
        schemas.pop(replaced, None)
    schemas["Refusal"] = Refusal.model_json_schema()
    operations = []
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            operation["responses"] |= _refusals(path, method, operation)
            if path in HEALTH_PATHS:
                operation["security"] = []
            operations.append(operation)
    omissible = set(_omissible_fields(BaseModel))
    sent = _used_by([{**each, "responses": None} for each in operations], schemas)
    for name in _used_by([each["responses"] for each in operations], schemas) - sent:
        # A reply has its fields with defaults too, and a later version may add some.
        if properties := schemas[name].get("properties"):
            model = name.removesuffix("-Output")
            schemas[name]["required"] = [key for key in properties if (model, key) not in omissible]
            schemas[name].pop("additionalProperties", None)


def _omissible_fields(base: type[BaseModel]) -> Iterator[tuple[str, str]]:
    """The model and name of each field that is left out of a reply while it is empty."""
    for model in base.__subclasses__():
        fields = model.__pydantic_fields__.items()
        yield from ((model.__name__, name) for name, field in fields if field.exclude_if)
        yield from _omissible_fields(model)


def _refusals(path: str, method: str, operation: dict[str, Any]) -> dict[str, Any]:
    statuses = [] if path == "/healthz" else ["503"]
    if path not in HEALTH_PATHS:
        statuses += ["401", "403"]
    if "{" in path:
        statuses += ["404", "409"]
    if operation.get("parameters"):
        statuses += ["422"]
    if method in ("post", "patch"):
        statuses += ["408", "409", "413", "422", "429"]
    if path.endswith("/events"):
        statuses += ["429"]
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Refusal"}}}
    return {
        each: {"description": _REFUSALS[each], "content": content} for each in sorted(set(statuses))
    }


def _used_by(part: Any, schemas: dict[str, Any]) -> set[str]:
    """The names of the schemas that a part of the document refers to, directly or not."""
    used: set[str] = set()
    while new := set(_REFERENCE.findall(json.dumps(part))) - used:
        used |= new
        part = [schemas[name] for name in new]
    return used
