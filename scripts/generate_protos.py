"""Write the Python code for the .proto. `make protos` runs this with the oldest generator that we support.

Generated code refuses a protobuf runtime older than its generator.
"""

import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def generate(folder: Path) -> None:
    outputs = [f"--{kind}_out={folder}" for kind in ("python", "grpc_python", "mypy")]
    plugin = f"--plugin=protoc-gen-mypy={Path(sys.executable).with_name('protoc-gen-mypy')}"
    command = [sys.executable, "-m", "grpc_tools.protoc", "-Iprotos", plugin, *outputs, "pearl_lattice/v1/pearl.proto"]
    subprocess.run(command, cwd=CHECKOUT, check=True)


if __name__ == "__main__":
    generate(Path(sys.argv[1]).resolve() if sys.argv[1:] else CHECKOUT)
