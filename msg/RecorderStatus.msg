bool recording
string path
uint32 poses
uint32 wanted
string problem  # why the take ended early; empty if it was complete or stopped on request
