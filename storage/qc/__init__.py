"""Results, limits and what people did to them, and the sets that follow from these."""
