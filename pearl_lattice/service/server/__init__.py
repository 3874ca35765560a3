"""The gRPC server: an asyncio loop holds the calls, and a pool of threads does their work."""
