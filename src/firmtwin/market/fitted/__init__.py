"""A market learned from a feed.

`data` lays the feed out, `market_demand` and `firm_demand` estimate the elasticities, `variation`
the seasons and the noise, and `behaviour` the rivals' rules. `market_fit` gathers them, and
`scenario` turns the result into a market that `simulated` can play.
"""
