"""What Prometheus reads. No label holds text that a client chose."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_LATENCY_BUCKETS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30)


class Metrics:
    def __init__(self) -> None:
        registry = self.registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.calls = Counter("pearl_calls", "Calls that have ended", ["method", "code"], registry=registry)
        self.open_calls = Gauge("pearl_open_calls", "Calls that count towards max_streams", registry=registry)
        self.utterances = Counter(
            "pearl_utterances", "Final results", ["model", "verdict", "stop_reason"], registry=registry
        )
        self.final_seconds = Histogram(
            "pearl_final_seconds",
            "From an utterance's last message to its final result",
            ["model"],
            buckets=_LATENCY_BUCKETS,
            registry=registry,
        )
        self.interim_results = Counter("pearl_interim_results", "Interim results made", registry=registry)
        self.queue_seconds = Gauge("pearl_queue_seconds", "How long the oldest job has waited", registry=registry)
        self.reloads = Counter("pearl_reloads", "Reloads", ["outcome"], registry=registry)
