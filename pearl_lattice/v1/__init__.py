"""Code generated from protos/pearl_lattice/v1/pearl.proto by `make protos`."""
