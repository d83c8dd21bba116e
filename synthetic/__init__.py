"""Scenarios with a known truth, and the campaigns that validate depinfit against them."""
