# Keeps a lease on the arm alive. The tracker's also tells the monitor what to judge.
uint64 lease
string phase        # approach, tare, touch, search or seat; empty from the recorder
float64 lid_height  # m; NaN until known
float64[3] lower    # m; corners of the box around the start and the target
float64[3] upper
