from aiohttp import web

from ecrf.server.admin.context import AdminContext


def discrepancy_routes(admin: AdminContext) -> list[web.RouteDef]:
    return []
