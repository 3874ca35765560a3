#!/usr/bin/env bash
# Fuzzes the scanners and runs the kernels' tests, under AddressSanitizer and UndefinedBehaviorSanitizer. Any report fails.
# usage: check_sanitizers.sh PYTHON [PYTEST ARGUMENT...], where PYTHON has the build tools and the test extra.
# Without arguments it runs a short, seeded sample of the tests, less the exhaustive ones, which take minutes here.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
shift
(($#)) || set -- --sample 2 tests/{engine,lattice,model,search,formats/lattices,robustness/test_stopping.py} \
  tests/training/test_latent.py --ignore=tests/engine/grammar/test_{corpora,scripts}.py \
  --ignore=tests/formats/lattices/test_real_kaldi.py -k 'not (every_form or search_of_everything)'
scratch=$(mktemp -d)
trap 'cat "$scratch"/report.* 2>/dev/null || true; rm -rf "$scratch"' EXIT
cd "$scratch"
cp -r "$checkout"/{benchmarks,docs,examples,scripts,tests,pyproject.toml} .

g++ -std=c++20 -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS \
  -I "$checkout/pearl_lattice" tests/fuzzing/scanners.cpp -o scanners
./scanners "${FUZZ_ROUNDS:-200000}" "${FUZZ_SEED:-1}"

"$python" -m pip install --quiet --no-build-isolation --no-deps --target package "$checkout" \
  --config-settings build-dir=build/sanitized --config-settings cmake.define.PEARL_SANITIZE=ON \
  --config-settings cmake.build-type=RelWithDebInfo --config-settings install.strip=false

# A bare interpreter borrows the test tools through its path, so the checkout's own kernels cannot be found.
"$python" -m venv --without-pip bare
PYTHONPATH=$scratch/package:$("$python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
# Python itself is not built with the sanitizer, which must come first and must find the C++ runtime.
LD_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)"
# Python frees nothing at exit, so every run would count as a leak.
ASAN_OPTIONS=detect_leaks=0:log_path=$scratch/report
UBSAN_OPTIONS=print_stacktrace=1:log_path=$scratch/report
export PYTHONPATH LD_PRELOAD ASAN_OPTIONS UBSAN_OPTIONS
bare/bin/python -c 'from pearl_lattice.lattice import _graph; assert b"__asan_init" in open(_graph.__file__, "rb").read()'
# Without the corpora, whose tests are long.
PEARL_LATTICE_DATA=/nonexistent bare/bin/python -m pytest -q --numprocesses auto --dist worksteal "$@"
! compgen -G 'report.*'
