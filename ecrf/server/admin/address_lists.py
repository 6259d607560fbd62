from aiohttp import web

from ecrf.server.admin.context import AdminContext


def address_list_routes(admin: AdminContext) -> list[web.RouteDef]:
    return []
