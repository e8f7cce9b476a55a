"""Gazebo: finding or setting up Gazebo Classic, stepping it from Python, and the worlds."""
