"""Config, sources, pipeline, jobs, metrics, pages, reports and commands. Internal."""
