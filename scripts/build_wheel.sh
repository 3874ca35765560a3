#!/usr/bin/env bash
# Builds the sdist, a wheel from that, and has auditwheel tag it for the oldest Linux that can load it.
# usage: build_wheel.sh PYTHON FOLDER, where PYTHON has the build tools and auditwheel.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
quietly() { "$@" >"$scratch/log" 2>&1 || { cat "$scratch/log" >&2; exit 1; }; }

PATH="$(cd "$(dirname "$1")" && pwd):$PATH"  # for patchelf
quietly "$1" -m build --no-isolation --outdir "$scratch" "$checkout"
quietly "$1" -m auditwheel repair --wheel-dir "$2" "$scratch"/*.whl
ls "$2"/*manylinux*.whl
