"""`serve` and `rescore` as users run them, with the built-in models."""

import asyncio
import json
import os
import pty
import shutil
import signal
import subprocess
import sys

import pytest
from checkout import CHECKOUT
from serving import PATIENCE, ToyServer, command, free_port, on_loop, serve_command, until
from toy_model import ToyModel

import pearl_lattice
from pearl_lattice import AsyncClient, Client, Options
from pearl_lattice.cli.main import main

LATTICES = CHECKOUT / "examples" / "lattices"
IDS = [f"request-{number}" for number in range(1, 6)]
GRAMMAR = "#JSGF V1.0; grammar g; public <order> = <drink> [please]; <drink> = {};"


@pytest.fixture(scope="module")
def server():
    with serve_command() as process:
        yield process


@pytest.fixture(scope="module")
def lattices():
    return list(pearl_lattice.read(LATTICES))


@pytest.fixture
def rescore(capsys):
    """The exit status, output and errors of the command, run in this process."""
    return lambda *arguments: (main(["rescore", *map(str, arguments)]), *capsys.readouterr())


def begin(model, lattice, options=pearl_lattice.options.DEFAULT_OPTIONS, **more):
    scales = {"acoustic_scale": lattice.acoustic_scale, "word_penalty": lattice.word_penalty}
    return model.stream(lattice.id, options, start=lattice.start, **scales, **more)


def test_with_no_flags_both_built_ins_are_served_on_loopback(server):
    with Client(server.address) as client:
        assert client.models() == ("english", "air-travel")
    assert "127.0.0.1:50051" in command("serve", "--help").stdout


def test_local_threaded_whole_and_streamed_print_the_same(server, rescore):
    ways = [], ["--jobs", 3], ["--server", server.address], ["--server", server.address, "--stream", "--jobs", 2]
    common = "--model", "air-travel", "--output", "jsonl", "--first-pass", LATTICES.parent / "firstpass.txt", LATTICES
    first, *others = (rescore(*common, *way) for way in ways)
    assert others == [first] * 3
    assert [json.loads(line)["id"] for line in first[1].splitlines()] == IDS


@pytest.mark.parametrize("profile", ["default", "paper", "recognizer"])
def test_whole_and_streamed_results_equal_the_local_one_in_every_field(server, air_travel, lattices, profile):
    lattice, options = lattices[0], Options(profile=profile, alternatives=8, boost={"dallas": 2.0}, effort=1.5)
    with Client(server.address, model="air-travel") as client:
        pieces, snapshots = begin(client, lattice, options, live=True), begin(client, lattice, options)
        for first in range(0, len(lattice.arcs), 600):
            pieces.add(lattice.arcs[first : first + 600])
            snapshots.replace(lattice.arcs[: first + 600])
            snapshots.interim()
        results = client.rescore(lattice, options), pieces.finish(end=lattice.end), snapshots.finish(end=lattice.end)
    assert list(results) == [air_travel.rescore(lattice, options)] * 3


def test_partial_parses_and_fragment_queries_equal_the_local_ones(server, air_travel):
    def story(model):
        yield model.parse("show me flights from boston to denver", trees=3)
        yield model.parse("show me flights from boston", category="nmod", span=(3, 5))
        yield model.parse("show me flights list the fares", sentences=True)
        yield model.parse(["to", "to", "zxq", "from"], profile="paper")
        yield model.judge("boston to", "fragment")
        step = model.extend(model.start(), "show")
        yield step[1:], model.next_words(step.state)

    with Client(server.address, model="air-travel") as client:
        assert list(story(client)) == list(story(air_travel))


def test_two_hundred_streams_at_once_each_get_the_local_result(server, air_travel, lattices):
    async def speak(client, lattice):
        utterance = begin(client, lattice, live=lattice.id == "request-2")
        third = len(lattice.arcs) // 3 + 1
        for first in range(0, len(lattice.arcs), third):
            utterance.add(lattice.arcs[first : first + third])
            await asyncio.sleep(0.5)
        return await utterance.finish(end=lattice.end)

    async def crowd():
        async with AsyncClient(server.address, model="air-travel", timeout_seconds=4 * PATIENCE, retries=99) as client:
            return await asyncio.gather(*(speak(client, lattice) for lattice in lattices * 40))

    assert on_loop(crowd()) == list(map(air_travel.rescore, lattices)) * 40


def test_a_node_client_that_has_only_the_proto_gets_the_same_words(server, rescore, tmp_path):
    if not shutil.which("npm"):
        pytest.skip("Node.js is not installed")
    shutil.copytree(CHECKOUT / "examples" / "node", tmp_path, dirs_exist_ok=True)
    shutil.copy(CHECKOUT / "protos" / "pearl_lattice" / "v1" / "pearl.proto", tmp_path)
    subprocess.run(["npm", "install", "--no-audit", "--no-fund", "--ignore-scripts"], cwd=tmp_path, check=True)
    node = ["node", "stream.js", "pearl.proto", server.address, "air-travel", *sorted(LATTICES.iterdir())]
    ran = subprocess.run(node, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    assert (ran.returncode, ran.stdout) == rescore("--model", "air-travel", LATTICES)[:2]
    assert "request-1 so far" in ran.stderr


def test_settings_from_the_environment_reload_and_a_gentle_stop(tmp_path):
    grammar = tmp_path / "orders.gram"
    grammar.write_text(GRAMMAR.format("tea"))
    environment = {"MODEL": f"{grammar}, again={grammar}", "TOKEN": "sesame", "MAX_WORDS": "7", "MAX_ARCS": "1"}
    environment = {f"PEARL_LATTICE_{name}": value for name, value in environment.items()}
    with serve_command("--max-arcs", 50, env=environment) as server, Client(server.address, token="sesame") as client:
        assert client.models() == ("orders", "again")
        with pytest.raises(pearl_lattice.LimitError, match="max_words = 7"):
            client.judge("tea " * 8)
        assert "UNAUTHENTICATED" in command("rescore", "--server", server.address, LATTICES).stderr
        second = command("serve", "--listen", server.address)
        assert (second.returncode, second.stderr.count("\n"), "already in use" in second.stderr) == (1, 1, True)

        utterance = client.stream("u")
        utterance.add(pearl_lattice.Arcs.from_rows([(0, 1, "tea", -1), (1, 2, "please", -1)]))
        utterance.interim()
        grammar.write_text(GRAMMAR.format("juice"))
        server.send_signal(signal.SIGHUP)
        until(lambda: "juice" in client.vocabulary())
        server.terminate()
        until(lambda: any(entry["event"] == "stopping" for entry in server.log()))
        assert utterance.finish().slots["drink"] == "tea"
        assert server.wait(PATIENCE) == 0
        assert "tea" not in [word for entry in server.log() for word in str(entry).replace("'", " ").split()]


def test_a_damaged_model_is_refused_before_the_server_listens(tmp_path):
    model = tmp_path / "cut.pearl"
    model.write_bytes((CHECKOUT / "tests" / "compatibility" / "model.pearl").read_bytes()[:-10])
    ran = command("serve", "--listen", "127.0.0.1:0", "--model", model)
    assert (ran.returncode, ran.stdout, ran.stderr.count("\n"), "damaged" in ran.stderr) == (1, "", 1, True)


@pytest.mark.parametrize("way", ["local", "--server", "--stream"])
def test_a_bad_file_costs_one_line_and_nothing_else(server, rescore, tmp_path, way):
    (tmp_path / "nan.slf").write_text("N=2 L=1\nI=0\nI=1 W=a\nJ=0 S=0 E=1 a=nan\n")
    flags = [] if way == "local" else ["--server", server.address] + [way] * (way == "--stream")
    status, output, errors = rescore("--model", "air-travel", *flags, tmp_path / "nan.slf", LATTICES)
    assert (status, [line.split()[0] for line in output.splitlines()]) == (1, IDS)
    assert errors.startswith(f"{tmp_path / 'nan.slf'}:4: ") and errors.count("\n") == 1


def test_a_bug_in_one_utterance_leaves_the_recognizers_words(rescore, tmp_path, monkeypatch):
    monkeypatch.setattr("pearl_lattice.cli.server_arguments.model_from", lambda args: ToyModel())
    lines = [{"id": id, "hypotheses": [{"text": f"{id} words", "score": 0}]} for id in ("bug", "fine")]
    (tmp_path / "lists.jsonl").write_text("\n".join(map(json.dumps, lines)))
    status, output, errors = rescore(tmp_path / "lists.jsonl")
    assert (status, output.splitlines()[0], output.count("\n")) == (1, "bug bug words", 2)
    assert "This is a bug" in errors


def test_an_interrupted_run_resumes(air_travel, rescore, tmp_path):
    journal = tmp_path / "journal"
    with ToyServer(lambda: {"air-travel": air_travel}) as server:
        arguments = "--server", server.address, "--resume", journal

        def worked():
            return server.metric("pearl_final_seconds_count", model="air-travel")

        whole = rescore(*arguments, LATTICES)
        lines = journal.read_bytes().splitlines(keepends=True)
        journal.write_bytes(b"".join(lines[:3]) + lines[3][:20])  # killed while it wrote the third answer
        assert (rescore(*arguments, LATTICES), worked()) == (whole, 5 + 3)
        assert (rescore(*arguments, LATTICES), worked()) == (whole, 5 + 3)
        rescore(*arguments, "--acoustic-scale", 0.2, LATTICES / "request-1.slf.gz")
        rescore(*arguments, "--no-sound-alikes", LATTICES / "request-1.slf.gz")
        assert worked() == 5 + 3 + 2


def test_resume_never_writes_to_a_file_that_is_no_journal(rescore, tmp_path):
    (tmp_path / "notes").write_text("mine\n")
    status, _, errors = rescore("--resume", tmp_path / "notes", LATTICES)
    assert (status, "no journal" in errors, (tmp_path / "notes").read_text()) == (1, True, "mine\n")


def test_the_fallback_prints_the_first_pass_and_keeps_it_out_of_the_journal(rescore, tmp_path):
    first_pass = LATTICES.parent / "firstpass.txt"
    absent = "--server", f"127.0.0.1:{free_port()}", "--timeout", 0.2, "--first-pass", first_pass, LATTICES
    assert rescore(*absent)[:2] == (1, "")
    assert rescore(*absent, "--fallback", "--resume", tmp_path / "journal")[:2] == (0, first_pass.read_text())
    assert len((tmp_path / "journal").read_text().splitlines()) == 1


@pytest.mark.parametrize(
    "arguments",
    [
        ["rescore", "--stream", "x"],
        ["rescore", "--jobs", "0", "x"],
        ["rescore", "--caution", "-1", "x"],
        ["rescore", "--caution", "nan", "x"],
        ["rescore", "--server", "127.0.0.1:1", "--weights", "w", "x"],
        ["rescore", "--server", "127.0.0.1:1", "--ray", "local", "x"],
        ["serve", "--listen", "nowhere"],
        ["serve", "--tls-cert", "c"],
        ["serve", "--max-streams", "0"],
        ["serve", "--model", "a/m.pearl", "--model", "b/m.gram"],
        ["serve", "--weights", "missing=w.json"],
    ],
)
def test_wrong_usage(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)


def test_a_pipe_is_answered_as_it_comes_with_progress_on_a_terminal_and_without_grpc():
    script = "import sys; from pearl_lattice.cli.main import main; main(); sys.exit('grpc' in sys.modules)"
    words = [sys.executable, "-c", script, "rescore", "--model", "air-travel", "--jobs", "2", "-"]
    screen, terminal = pty.openpty()
    pytest.importorskip("termios").tcsetwinsize(terminal, (24, 80))
    os.set_blocking(screen, False)
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=terminal, text=True) as process:

        def shows_progress():
            print(json.dumps({"id": "u", "hypotheses": [{"text": "show flights", "score": 0}]}), file=process.stdin)
            process.stdin.flush()
            assert process.stdout.readline() == "u show flights\n"
            try:
                return b"utterances" in os.read(screen, 4096)
            except BlockingIOError:
                return False

        until(shows_progress)
    assert process.returncode == 0
    os.close(screen)
    os.close(terminal)


def test_the_demo(rescore):
    ran = subprocess.run([sys.executable, CHECKOUT / "examples" / "demo.py"], capture_output=True, text=True)
    names, _, streamed = ran.stdout.partition("The server is")
    assert "Ask Kieber whether" in names and "Ask Caoimhe whether" in names
    shown = [line.split("  [")[0].split(maxsplit=1)[1] for line in streamed.splitlines() if line.startswith("  Pearl")]
    local = rescore("--model", "air-travel", "--first-pass", LATTICES.parent / "firstpass.txt", LATTICES)[1]
    assert (ran.returncode, shown) == (0, [line.split(maxsplit=1)[1] for line in local.splitlines()])
