"""Who may ask what: checks that every request passes before it reaches a route."""
