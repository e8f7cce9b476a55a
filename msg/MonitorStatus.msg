string IDLE=idle
string WATCHING=watching
string INSERTED=inserted
string STOPPED=stopped

std_msgs/Header header       # that of the pose
string state
string reason                # why it stopped
string sensor_problem        # why no insertion could start now; empty when one can
uint64 lease
string phase
geometry_msgs/Pose pose
geometry_msgs/Wrench wrench  # as measured
geometry_msgs/Vector3 force  # tared and smoothed
bool tared
uint8 walls                  # opposing walls felt while seating
float64 peak_force           # N
float64 success_depth        # the thresholds in force: m, N, N
float64 zero_force           # never NaN: a derived one follows the heartbeat's axial_stray
float64 max_force
geometry_msgs/Vector3 torque # tared and smoothed
float64 slip                 # m of the depth that may only be the peg sliding in the grasp
