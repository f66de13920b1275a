"""What each service process is made of: its settings, its lease and its worker loop."""
