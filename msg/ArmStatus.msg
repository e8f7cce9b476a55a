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
