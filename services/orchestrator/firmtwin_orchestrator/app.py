"""The orchestrator service: the one address that a user needs."""

import contextlib
from functools import partial

from fastapi import FastAPI

from firmtwin.service.process import Service
from firmtwin.service.settings import Settings
from firmtwin.store.connection import StoreError
from firmtwin.web import observations
from firmtwin.web.app import create_app
from firmtwin_orchestrator.orchestrator import Orchestrator
from firmtwin_orchestrator.routes import (
    events,
    firms,
    page,
    plan,
    players,
    records,
    replays,
    runs,
    series,
    services,
    totals,
)
from firmtwin_orchestrator.starting import start_first_run


def build_app(settings: Settings) -> FastAPI:
    """The app, with its worker."""
    service = Service("orchestrator", settings, partial(Orchestrator, settings))
    # Before the first request if the store is there; if not, the worker does it later.
    with contextlib.suppress(StoreError):
        start_first_run(service.client, settings)
    about_runs = (
        runs,
        records,
        events,
        firms,
        plan,
        players,
        replays,
        observations,
        series,
        totals,
    )
    return create_app(
        service,
        *(module.router for module in (*about_runs, services, page)),
        description="Drives lock-step rounds, and answers for every run and firm.",
    )
