"""The kernel-ergodic command."""
