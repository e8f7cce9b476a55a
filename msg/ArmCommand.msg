# An order for the arm driver. FREE and FOLLOW last only while heartbeats of the same lease arrive.
uint8 HOLD=0
uint8 FREE=1
uint8 FOLLOW=2

std_msgs/Header header
uint8 mode
uint64 lease     # random for each take or goal. HOLD ends that lease for good, or with 0 whichever is live
uint32 number    # counts up from 1 within a lease; a repeat is ignored
string reason    # why, for HOLD

# For FOLLOW
geometry_msgs/Pose[] waypoints
float64[6] stiffness       # along x, y, z of stiffness_frame in N/m, then about them in Nm/rad
float64 max_linear_speed   # m/s
float64 max_angular_speed  # rad/s
float64 min_step_seconds
geometry_msgs/Quaternion stiffness_frame  # its rotation in the base frame; the identity by default
bool rehearsal             # the stretch stays in the air
float64[6] sag             # m and rad in base axes, which the waypoints make up for; a hold keeps it

uint64 instance  # only the driver with this instance in its status may move for it; 0 for any
