"""The API under /api/v1. Its routes and keys are promised for ever."""
