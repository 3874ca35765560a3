import logging

import grpc
import pytest
import trustme
from grpc_health.v1 import health_pb2, health_pb2_grpc
from serving import ANY_PORT, PATIENCE, ToyServer, on_loop

from pearl_lattice import AsyncClient, Client, InputError, ServerError
from pearl_lattice.service.server.security import warn_if_open
from pearl_lattice.service.server.settings import Address, Settings
from pearl_lattice.v1 import pearl_pb2 as pb

METHODS = [f"/pearl_lattice.v1.Pearl/{method.name}" for method in pb.DESCRIPTOR.services_by_name["Pearl"].methods]
METHODS.append("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")


def status(channel, method, metadata=()):
    call = channel.stream_stream(method)(iter([b""]), metadata=metadata, timeout=PATIENCE)
    try:
        list(call)
    except grpc.RpcError as error:
        return error.code()
    return grpc.StatusCode.OK


def is_serving(channel):
    response = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=PATIENCE)
    return response.status == response.SERVING


def issue(folder, name, authority):
    """The files of a certificate for loopback, its key and its authority."""
    certificate = authority.issue_cert("127.0.0.1")
    blobs = {"cert": certificate.cert_chain_pems[0], "key": certificate.private_key_pem, "ca": authority.cert_pem}
    for kind, blob in blobs.items():
        blob.write_to_path(folder / f"{name}.{kind}")
    return [str(folder / f"{name}.{kind}") for kind in blobs]


def test_without_the_token_every_call_fails_but_health(tmp_path):
    tokens = tmp_path / "tokens"
    tokens.write_bytes(b"\xef\xbb\xbfold\r\n\r\nnew\r\n")
    with ToyServer(token_file=str(tokens)) as toy:
        assert is_serving(toy.channel)
        for method in METHODS:
            for header in (None, "Bearer ", "Bearer ol", "Basic old", "old"):
                metadata = [("authorization", header)] if header else []
                assert status(toy.channel, method, metadata) is grpc.StatusCode.UNAUTHENTICATED
            admitted = status(toy.channel, method, [("authorization", "Bearer old")])
            assert admitted in (grpc.StatusCode.OK, grpc.StatusCode.INVALID_ARGUMENT)

        tokens.write_text("new\n")
        on_loop(toy.server.reload())
        with Client(toy.address, token="new") as client:
            assert client.stream("u").finish().final
        with Client(toy.address, token="old", fallback=True) as client, pytest.raises(ServerError) as refusal:
            client.stream("u").finish()
        assert refusal.value.code == "UNAUTHENTICATED"


@pytest.mark.parametrize("content", ["", "\n \n", "two words\n"])
def test_a_token_file_with_no_usable_token_never_opens_the_server(tmp_path, content):
    (tmp_path / "tokens").write_text(content)
    with pytest.raises(InputError, match="token"):
        ToyServer(token_file=str(tmp_path / "tokens"))


def test_without_a_client_certificate_every_call_fails_but_health_on_its_own_port(tmp_path):
    ours = trustme.CA()
    cert, key, ca = issue(tmp_path, "server", ours)
    client_cert, client_key, _ = issue(tmp_path, "client", ours)
    stranger_cert, stranger_key, _ = issue(tmp_path, "stranger", trustme.CA())
    with ToyServer(tls_cert=cert, tls_key=key, tls_client_ca=ca, health_listen=ANY_PORT) as toy:
        with grpc.secure_channel(toy.address, grpc.ssl_channel_credentials(ours.cert_pem.bytes())) as anonymous:
            for channel in (anonymous, toy.channel):
                assert {status(channel, method) for method in METHODS} == {grpc.StatusCode.UNAVAILABLE}
        with grpc.insecure_channel(str(toy.server.addresses["health"])) as health:
            assert is_serving(health)
            assert {status(health, method) for method in METHODS} == {grpc.StatusCode.UNIMPLEMENTED}
        stranger = Client(toy.address, ca_file=ca, cert_file=stranger_cert, key_file=stranger_key, retries=0)
        with stranger, pytest.raises(ServerError):
            stranger.models()

        async def ask():
            async with AsyncClient(toy.address, ca_file=ca, cert_file=client_cert, key_file=client_key) as client:
                return await client.models()

        assert on_loop(ask()) == ("toy",)


def test_a_reload_takes_up_a_new_certificate(tmp_path):
    cert, key, ca = issue(tmp_path, "server", trustme.CA())
    with ToyServer(tls_cert=cert, tls_key=key) as toy, Client(toy.address, ca_file=ca) as before:
        utterance = before.stream("u")
        utterance.interim()
        issue(tmp_path, "server", trustme.CA())
        with Client(toy.address, ca_file=ca, retries=0) as early, pytest.raises(ServerError):
            early.models()
        on_loop(toy.server.reload())
        with Client(toy.address, ca_file=ca) as after:
            assert after.models() == ("toy",)
        assert utterance.finish().final


def test_a_key_that_is_not_the_certificates_is_refused_at_the_start(tmp_path):
    cert, _, _ = issue(tmp_path, "one", trustme.CA())
    _, key, _ = issue(tmp_path, "other", trustme.CA())
    with pytest.raises(InputError, match=r"one\.cert.*cannot be used together"):
        ToyServer(tls_cert=cert, tls_key=key)


@pytest.mark.parametrize(
    ("listen", "chosen", "warnings"),
    [
        ("50051", {}, 0),
        ("[::1]:1", {}, 0),
        ("0.0.0.0:1", {}, 2),
        ("[::]:1", {"token": "t"}, 1),
        ("0.0.0.0:1", {"tls_cert": "c"}, 1),
        ("0.0.0.0:1", {"tls_cert": "c", "tls_client_ca": "a"}, 0),
    ],
)
def test_listening_openly_draws_a_warning(caplog, listen, chosen, warnings):
    warn_if_open(Settings(listen=Address.parse(listen), jobs=1, **chosen))
    assert [record.levelno for record in caplog.records] == [logging.WARNING] * warnings
