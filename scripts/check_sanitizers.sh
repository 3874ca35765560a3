#!/usr/bin/env bash
# Runs the kernels' tests under AddressSanitizer and UndefinedBehaviorSanitizer. Any report fails the run.
# usage: check_sanitizers.sh PYTHON [PYTEST ARGUMENT...], where PYTHON has the build tools and the test extra.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
shift
# The tests left out reach no kernel code of their own, or cap memory below what the sanitizer reserves.
(($#)) || set -- --numprocesses auto --dist worksteal tests \
  --ignore=tests/{adapters,report,service,test_docs.py,robustness/test_hostile_input.py,robustness/test_limits.py}
scratch=$(mktemp -d)
trap 'cat "$scratch"/report.* 2>/dev/null || true; rm -rf "$scratch"' EXIT
cd "$scratch"
cp -r "$checkout"/{benchmarks,docs,examples,scripts,tests,pyproject.toml} .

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
bare/bin/python -m pytest -q "$@"
! compgen -G 'report.*'
