"""Search, waypoint tracking, the success test and safety limits: no I/O and no clock."""
