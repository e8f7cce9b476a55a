# Keeps a lease on the arm alive. The tracker's also tells the monitor what to judge.
uint64 lease
string phase        # approach, tare, touch, search or seat; empty from the recorder
float64 lid_height  # m, from the base against the axis; NaN until known
float64[3] lower    # m; corners of the box around the start and the target
float64[3] upper
geometry_msgs/Vector3 axis  # which way is in, in the base frame; all zero stands for down its z

# What the wrench reads while the arm moves in the air. Until has_tare is set, the monitor's own tare serves.
bool has_tare
geometry_msgs/Wrench bias  # the middle of its range, in base axes
float64 axial_stray        # N; how far the smoothed force strays from that, along the axis
float64 lateral_stray      # N, across it
float64 torque_stray       # Nm
float64 drag               # N of the controller's spring that it took to move the arm
float64 angular_drag       # Nm that it took to turn it

float64[] keep_out  # m; for each box that the tip must stay out of, its lower x, y and z, then its upper ones
