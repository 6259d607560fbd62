from aiohttp import web

from ecrf.server.admin.context import AdminContext


def finding_routes(admin: AdminContext) -> list[web.RouteDef]:
    return []
