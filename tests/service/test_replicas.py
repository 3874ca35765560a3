"""Real servers behind nginx, with the shipped configuration."""

import asyncio
import inspect
import shutil
import signal
import subprocess
import tempfile
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from checkout import CHECKOUT
from serving import free_port, serve_command

import pearl_lattice
from pearl_lattice import AsyncClient, Client, Options

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")


@contextmanager
def nginx_before(replicas):
    address = f"127.0.0.1:{free_port()}"
    configuration = (CHECKOUT / "deploy" / "nginx.conf").read_text()
    for port, ours in zip((50051, 50061, 50062), (address, *(replica.address for replica in replicas)), strict=True):
        configuration = configuration.replace(f"127.0.0.1:{port}", ours)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "nginx.conf").write_text(configuration)
        with subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr", "-g", "daemon off;"]) as nginx:
            try:
                yield address
            finally:
                nginx.terminate()


def answered(replica):
    return [entry["id"] for entry in replica.log() if entry["event"] == "utterance"]


@pytest.mark.skipif(not NGINX, reason="nginx is not installed")
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_a_replica_lost_in_mid_utterance_loses_nothing_and_answers_nothing_twice(air_travel, ending):
    lattices = list(pearl_lattice.read(CHECKOUT / "examples" / "lattices"))
    with ExitStack() as stack:
        replicas = [stack.enter_context(serve_command("--model", "air-travel")) for _ in range(2)]
        client = stack.enter_context(Client(stack.enter_context(nginx_before(replicas)), retries=20))
        utterances = []
        for lattice in lattices:
            scales = {"acoustic_scale": lattice.acoustic_scale, "word_penalty": lattice.word_penalty}
            utterances.append(client.stream(lattice.id, start=lattice.start, **scales))
            utterances[-1].add(lattice.arcs[:100])
            utterances[-1].interim()
        replicas[0].send_signal(ending)
        results = []
        for lattice, utterance in zip(lattices, utterances, strict=True):
            utterance.add(lattice.arcs[100:])
            results.append(utterance.finish(end=lattice.end))
        assert results == list(map(air_travel.rescore, lattices))
        assert client.rescore(lattices[0]).text == results[0].text

        lost, kept = map(answered, replicas)
        assert sorted(lost + kept[:-1]) == [lattice.id for lattice in lattices]
        # That a gentle stop answers some also shows that the killed replica had some in hand.
        assert (bool(lost), replicas[0].wait(60)) == ((True, 0) if ending == signal.SIGTERM else (False, -ending))


async def settled(value):
    return await value if inspect.isawaitable(value) else value


@pytest.mark.skipif(not NGINX, reason="nginx is not installed")
@pytest.mark.parametrize("kind", [Client, AsyncClient])
def test_a_replica_lost_while_its_caller_only_waits_is_noticed(kind):
    """While other streams are open, nginx holds a stream's reset back until the client sends something."""
    lattice, options = next(pearl_lattice.read(CHECKOUT / "examples" / "lattices")), Options(profile="recognizer")

    async def call(address, doomed):
        client = kind(address, timeout_seconds=30)
        utterances = [client.stream(id, options, start=lattice.start) for id in "ab"]
        for utterance in utterances:
            utterance.add(lattice.arcs)
            await settled(utterance.interim())
        doomed.send_signal(signal.SIGSTOP)
        threading.Timer(0.5, doomed.kill).start()
        for utterance in utterances:
            await settled(utterance.finish(end=lattice.end))
        await settled(client.close())

    with ExitStack() as stack:
        replicas = [stack.enter_context(serve_command("--model", "air-travel")) for _ in range(2)]
        asyncio.run(call(stack.enter_context(nginx_before(replicas)), replicas[0]))
        assert sorted(answered(replicas[1])) == ["a", "b"]
