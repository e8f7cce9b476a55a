"""Target distributions, the kernel ergodic metric and the planner that minimises it."""
