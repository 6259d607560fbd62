"""Print what a server answers after Windows has failed its first accept with error 64.

Windows does that when a client hangs up while it waits to be accepted. Wine has another error.
"""

import asyncio

from ecrf.platform.network import new_event_loop

real_accept = asyncio.IocpProactor.accept
failures = [OSError(None, "The specified network name is no longer available", None, 64)]


def accept(proactor, listener):
    if not failures:
        return real_accept(proactor, listener)
    failed = asyncio.get_running_loop().create_future()
    failed.set_exception(failures.pop())
    return failed


async def main():
    server = await asyncio.start_server(lambda _, writer: writer.write(b"hello\n"), "127.0.0.1", 0)
    address = server.sockets[0].getsockname()
    await asyncio.sleep(0.1)
    reader, _ = await asyncio.open_connection(*address)
    print(len(failures), (await reader.readline()).decode(), end="")


asyncio.IocpProactor.accept = accept
with asyncio.Runner(loop_factory=new_event_loop) as runner:
    runner.run(main())
