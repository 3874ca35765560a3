#!/usr/bin/env bash
# Builds the package as users get it, installs it outside the checkout, and runs the main job and the service's tests.
# usage: check_packaging.sh PYTHON, where PYTHON has the build tools. The git URL gives the last commit.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
cp -r "$checkout"/{examples,tests,protos,scripts,pyproject.toml} .

install() { "$python" -m pip --python "$1/bin/python" install --quiet --no-compile "${@:2}"; }

main_job() {
  "$1/bin/pearl-lattice" rescore --model air-travel --output jsonl examples/lattices >"$1.jsonl"
  "$python" -m pearl_lattice rescore --model air-travel --output jsonl examples/lattices | diff - "$1.jsonl"
  "$1/bin/python" examples/demo.py | tail -n 1
  "$1/bin/pearl-lattice" parse <<<"the default model is here too"
  "$1/bin/pearl-lattice" parse --model examples/grammars/bank.gram --output jsonl <<<'move $5 to savings' | grep USD5.00
  "$1/bin/pearl-lattice" evaluate wer examples/reference.txt examples/firstpass.txt --compare written
  ls "$1"/lib/*/site-packages/pearl_lattice/engine/grammar/sisr.js >/dev/null
  ls "$1"/lib/*/site-packages/{pearl_lattice/{py.typed,v1/pearl.proto,lattice/_graph.pyi},pearl_adapters/py.typed} >/dev/null
}

echo "The wheel of \`make wheel\`, with the oldest dependencies that it allows, and with no program on the PATH"
"$checkout/scripts/build_wheel.sh" "$python" dist
"$python" -c 'import tomllib
for line in tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"]: print(line.replace(">=", "=="))' >oldest.txt
"$python" -m venv --without-pip oldest
PATH=/nowhere install oldest --only-binary :all: --constraint oldest.txt dist/*.whl
PATH=/nowhere oldest/bin/pearl-lattice rescore --model air-travel examples/lattices/request-1.slf.gz
main_job oldest

echo "The generated code is what the oldest generator writes, and the service works on the oldest gRPC"
install oldest --constraint oldest.txt --requirement scripts/generator-requirements.txt hypothesis pytest-timeout trustme
mkdir generated
oldest/bin/python scripts/generate_protos.py generated
diff --exclude '__*' generated/pearl_lattice/v1 "$checkout/pearl_lattice/v1"
oldest/bin/python -m pytest -q tests/compatibility -k 'saved or not (thousand or released)' \
  tests/service/test_{wire,calls,clients,operations,security,utterance_stream}.py

echo "From a git URL, with the newest dependencies"
"$python" -m pip wheel --quiet --no-build-isolation --no-deps --wheel-dir cloned "git+file://$checkout"
"$python" -m venv --without-pip newest
install newest cloned/*.whl
main_job newest
