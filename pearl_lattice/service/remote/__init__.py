"""What the blocking and the asyncio client share: retries, replay and state handles, written once as coroutines."""
