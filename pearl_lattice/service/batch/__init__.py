"""Runs over a corpus: on threads or on Ray, in input order, and resumable. Nothing here imports gRPC."""
