# A Gaussian mixture on SE(3). A sample is mean * exp(e), with e rotation first.
std_msgs/Header header
float64[] weights
geometry_msgs/Pose[] means
float64[] covariances  # 36 numbers a component, row by row
float64 z_offset       # m; how far the means have been moved along base z
