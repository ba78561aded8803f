"""Families of prices, each tuned under one study's rules, and compared."""
