"""What the three web apps share."""
