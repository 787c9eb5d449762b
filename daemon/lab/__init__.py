"""The model of a lab: take results, ask, act, and review precision."""
