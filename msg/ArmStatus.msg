std_msgs/Header header
string driver
uint8 mode          # as in ArmCommand
uint64 lease        # the live lease, or while holding the last one
uint64 heard_lease  # that of the latest heartbeat
uint32 number       # of the latest command taken
uint32 reached      # waypoints of that command that have been passed
float64 sample_time # s; the stamp of the pose at which `reached` was counted
string reason       # why the arm holds
string fault        # why the arm cannot move now; empty when it is well
float64[2] max_stiffness  # N/m, Nm/rad; zeros when the driver cannot set the stiffness
uint64 instance     # random for each start of a driver
string tool         # where the driver takes the peg's tip to be, in words; empty if any tool will do
bool must_give_way  # nothing confirms that the arm is soft, so each goal has to prove it by touch

# What the controller has been asked for, at sample_time. All zeros unless it follows and the driver knows.
geometry_msgs/Pose goal  # less the command's sag
float64[36] stiffness    # 6 x 6 in base axes, forces first
