"""The markets that a firm can meet: simulated, recorded in a feed, or fitted to one."""
