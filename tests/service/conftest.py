import inspect

import pytest
from serving import on_loop

from pearl_lattice import AsyncClient, Client


class Awaited:
    """Calls an asyncio client on its loop, so that one test serves both clients."""

    def __init__(self, target):
        self._target = target

    def __getattr__(self, name):
        async def call(*arguments, **keywords):
            value = getattr(self._target, name)(*arguments, **keywords)
            value = await value if inspect.isawaitable(value) else value
            return Awaited(value) if name == "stream" else value

        return lambda *arguments, **keywords: on_loop(call(*arguments, **keywords))


@pytest.fixture(params=["blocking", "asyncio"])
def connect(request):
    clients = []

    def connect(*arguments, **keywords):
        blocking = request.param == "blocking"
        clients.append(Client(*arguments, **keywords) if blocking else Awaited(AsyncClient(*arguments, **keywords)))
        return clients[-1]

    yield connect
    for client in clients:
        client.close()
