"""R^n, SO(3) and SE(3) in plain NumPy. Quaternions are x, y, z, w; tangent vectors are rotation first."""
