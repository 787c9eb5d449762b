"""How often the rules raise true and false alarms, by simulation through the real charts."""
