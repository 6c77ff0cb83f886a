"""Claims: how the client of a `remote` simulator takes runs and gives their responses."""

from fastapi import APIRouter

from app.json_route import JsonRoute

router = APIRouter(tags=["remote simulators"], route_class=JsonRoute)
