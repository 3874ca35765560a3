"""On a local cluster that listens on loopback only."""

import importlib.util
import inspect
import os
import signal
from unittest import mock

import pytest
from checkout import CHECKOUT

from pearl_lattice.cli.main import main
from pearl_lattice.errors import InputError, ModelError
from pearl_lattice.service.batch.cluster import map_on_ray, ray_cluster

LATTICES = str(CHECKOUT / "examples" / "lattices")


@pytest.fixture(scope="module")
def address():
    if not importlib.util.find_spec("ray"):  # not importorskip: Ray reads its settings as it is imported
        pytest.skip("the ray extra is not installed")
    with ray_cluster("local") as ray:
        yield ray.get_runtime_context().gcs_address


def test_the_cluster_is_on_loopback_and_runs_no_api_server(address):
    import ray

    assert address.startswith("127.0.0.1:")
    assert "dashboard" not in ray._private.worker.global_worker.node.all_processes


def test_rescoring_gives_the_output_of_one_process(address, capsys, tmp_path):
    (tmp_path / "bad.slf").write_text("N=2 L=1\nI=0\n")
    arguments = ["rescore", "--model", "air-travel", "--output", "jsonl", str(tmp_path / "bad.slf"), *[LATTICES] * 8]
    runs = [(main(arguments + flags), *capsys.readouterr()) for flags in ([], ["--ray", address])]
    assert runs[0] == runs[1]
    assert (runs[1][0], runs[1][1].count("\n"), runs[1][2].count("bad.slf")) == (1, 40, 1)


def test_a_prompt_goes_to_the_workers(address, capsys, tmp_path):
    (tmp_path / "in").write_text('{"id": "u", "prompt": "Where to?", "hypotheses": ["boston"]}')
    assert main(["rescore", "--model", "air-travel", "--output", "nbest", str(tmp_path / "in"), "--ray", address]) == 0
    assert '"prompt": "Where to?"' in capsys.readouterr().out


def test_training_gives_the_bytes_of_one_process(address, tmp_path):
    for name, flags in (("one", []), ("many", ["--ray", address])):
        treebank = str(CHECKOUT / "tests" / "compatibility" / "trees.mrg")
        assert main(["train", treebank, "-o", str(tmp_path / name), *flags]) == 0
    assert (tmp_path / "one").read_bytes() == (tmp_path / "many").read_bytes()


def test_a_killed_worker_loses_nothing_and_answers_nothing_twice(address, tmp_path):
    died = tmp_path / "died"

    def square(number):
        if number == 13 and not died.exists():
            died.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return number**2

    assert list(map_on_ray(address, lambda: square, range(40), 4)) == [number**2 for number in range(40)]
    assert died.exists()


def test_a_workers_error_reads_as_a_local_one(address):
    def prepare():
        raise ModelError("the model is missing", "Copy it.", "model.pearl")

    with pytest.raises(ModelError, match=r"^model.pearl: the model is missing. Copy it.$"):
        list(map_on_ray(address, prepare, [1]))


@pytest.fixture
def unstarted(address, monkeypatch):
    """Ray, with an `init` that starts nothing, and only notes what stood in for the API server."""
    import ray
    from ray._private import node

    monkeypatch.setattr(ray, "is_initialized", lambda: False)
    monkeypatch.setattr(ray, "shutdown", lambda: None)
    monkeypatch.setattr(ray, "init", mock.Mock(side_effect=lambda *_, **__: seen.append(node.Node.start_api_server)))
    seen = []
    return node.Node, seen


def test_the_private_method_is_still_what_starts_the_api_server(unstarted):
    node, seen = unstarted
    assert "self.start_api_server(" in inspect.getsource(node.start_head_processes)
    assert inspect.getsource(node).count("services.start_api_server(") == 1
    with ray_cluster("local"):
        assert [isinstance(method, mock.Mock) for method in seen] == [True]


def test_a_ray_without_that_method_is_not_started(unstarted, monkeypatch):
    node, seen = unstarted
    monkeypatch.delattr(node, "start_api_server")
    with pytest.raises(InputError, match="cloud metadata"), ray_cluster("local"):
        pass
    assert seen == []
