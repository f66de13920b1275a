"""The processes of the twin."""

from typing import Annotated

from fastapi import APIRouter, Request

from firmtwin.store import control
from firmtwin.store.connection import StoreError
from firmtwin.store.directory import ServiceInfo, list_services, store_info
from firmtwin.web.access import NOT_FOR_A_FIRM, OPERATOR_ONLY
from firmtwin.web.app import ThisService
from firmtwin.web.problems import CONCISE
from firmtwin_orchestrator.requests import MoveRequest

router = APIRouter(tags=["operations"])


@router.get("/services", dependencies=NOT_FOR_A_FIRM)
def read_services(request: Request, service: ThisService) -> list[ServiceInfo]:
    """Every service and the store. While the store is away, the last known list, none ready."""
    store = store_info(service.client, service.settings.redis.get_secret_value())
    try:
        services = request.app.state.last_services = list_services(service.client)
    except StoreError:
        known = getattr(request.app.state, "last_services", [service.lease.service])
        away = {"ready": False, "problem": "it waits for the store"}
        services = [each.model_copy(update=away) for each in known]
    return [*services, store]


@router.post("/services/{name}/move", dependencies=OPERATOR_ONLY)
def move_firms(
    name: str, service: ThisService, request: Annotated[MoveRequest | None, CONCISE] = None
) -> dict[str, dict[str, str]]:
    """Move every firm of an agent service to others. Returns each run's firms and new agents."""
    return control.move_firms(service.client, name, request.to if request else None)
