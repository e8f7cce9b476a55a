"""The simulated Sawyer, its peg and its box, for any physics engine."""
