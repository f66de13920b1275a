"""The app that each service starts from: the request guard, errors in words, health and metrics."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from importlib.metadata import version
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, FastAPI, Path, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import PlainTextResponse
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel

from firmtwin.core.errors import UnavailableError
from firmtwin.service import metrics
from firmtwin.service.process import Service
from firmtwin.store.runlog import RunLog
from firmtwin.web.access import NOT_FOR_A_FIRM, Asker
from firmtwin.web.middleware import RequestGuard
from firmtwin.web.openapi import complete
from firmtwin.web.problems import answer_errors_in_words


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


ThisService = Annotated[Service, Depends(_service)]


def _run(
    id: Annotated[str, Path(description="The run.", examples=["duopoly"])],
    service: ThisService,
    caller: Asker,
) -> RunLog:
    log = RunLog(service.client, id)
    firms = log.spec.firms
    if caller.firm is not None and caller.firm not in firms:
        raise log.missing()  # In the same words, so that a firm learns nothing of others' runs.
    return log


ThisRun = Annotated[RunLog, Depends(_run)]

_operations = APIRouter(tags=["operations"])


class Health(BaseModel):
    """A service's word on itself."""

    status: Literal["alive", "ready", "standby"]


@_operations.get("/healthz")
async def healthz() -> Health:
    """The process answers, however busy its models are."""
    return Health(status="alive")


@_operations.get("/readyz")
async def readyz(service: ThisService) -> Health:
    """The service is reading its stream, or standing by to."""
    if problem := service.problem():
        # Anybody may ask, so with a token the cause stays in the log and in /services.
        raise UnavailableError("not ready" if service.settings.token else problem)
    return Health(status="ready" if service.worker.is_leading else "standby")


@_operations.get("/metrics", response_class=PlainTextResponse, dependencies=NOT_FOR_A_FIRM)
def prometheus_metrics(service: ThisService) -> Response:
    """Prometheus metrics."""
    metrics.RESTARTS.set(service.lease.service.restarts)
    return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)


@_operations.get("/docs", include_in_schema=False)
async def api_page(request: Request) -> Response:
    """Swagger UI. Its links are relative, so it works behind a proxy with a path prefix."""
    return get_swagger_ui_html(
        title=request.app.title,
        openapi_url="openapi.json",
        swagger_js_url="docs/files/swagger-ui-bundle.js",
        swagger_css_url="docs/files/swagger-ui.css",
        swagger_favicon_url="docs/files/favicon.png",
        swagger_ui_parameters={"validatorUrl": None},
    )


def create_app(service: Service, *routers: APIRouter, description: str) -> FastAPI:
    """A service's web app, whose lifespan runs the service's threads."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with service.running():
            yield

    app = FastAPIOffline(  # /docs then loads nothing from another host.
        title=f"firmtwin {service.lease.service.role}",
        version=version("firmtwin"),
        description=description,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        static_url="/docs/files",
        servers=[{"url": "."}],  # Relative to the document, so it holds behind any path prefix.
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    for router in (*routers, _operations):
        app.include_router(router)
    answer_errors_in_words(app)
    fastapis_document = app.openapi

    @cache
    def document() -> dict[str, Any]:
        complete(generated := fastapis_document(), needs_token=bool(service.settings.token))
        return generated

    app.openapi = document  # type: ignore[method-assign]
    app.add_middleware(RequestGuard, settings=service.settings)
    return app
