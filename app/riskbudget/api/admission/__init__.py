"""What a request passes before it becomes work: its key, its body, its idempotency key and its checks."""
