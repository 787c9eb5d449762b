"""From the outbox to the channels: digests, retries, and a worker for each channel."""
