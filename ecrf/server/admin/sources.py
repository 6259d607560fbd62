from aiohttp import web

from ecrf.server.admin.context import AdminContext


def source_routes(admin: AdminContext) -> list[web.RouteDef]:
    return []
