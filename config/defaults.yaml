# Every parameter with its default. The launch files and ./run demo load this file, and then
# the one given as settings:=FILE, which needs only the lines that differ.

/**:
  ros__parameters:
    # The folder for takes, models and runs; by default each namespace has its own inside it.
    data_dir: ~/.ros/kernel_ergodic
    # The arm holds when a node that it depends on is silent this long. (0.05 to 5.0 s)
    silence_seconds: 0.18
    # The frame of every pose and wrench; the default axis is down its z.
    base_frame: base
    # Speed limit of the tool's tip. (0.001 to 0.25 m/s)
    max_linear_speed: 0.05
    # Turning speed limit of the tool. (0.01 to 1.5 rad/s)
    max_angular_speed: 0.5

recorder:
  ros__parameters:
    # Poses recorded each second. (1.0 to 100.0 Hz)
    rate: 10.0
    # A take ends by itself after this many poses. (2 to 360000 poses)
    poses: 300

fitter:
  ros__parameters:
    # Size of the mixture; 0 chooses it by BIC. (0 to 64 components)
    components: 0
    # Moves the means against the axis; negative is inward. (-0.2 to 0.2 m)
    z_offset: -0.02
    # Seed of the fit's start. (0 to 2147483647)
    fit_seed: 0
    # Which way is in: z for down, tool for the taught peg's z, or a base-frame vector such as 1,0,0.
    axis: z
    # Order of quaternion columns that the file does not name. (one of auto, xyzw, wxyz)
    quaternion_order: auto
    # Unit of positions that the file does not state. (one of auto, m, cm, mm, in)
    units: auto
    # Unit of times that the file does not state. (one of auto, s, ms, us, ns)
    time_unit: auto
    # Topic of a bag, or prefix of the columns, when a file holds several poses.
    topic: ''
    # Rate of the rows, used in place of the file's times; 0 uses its times. (0.0 to 100000.0 Hz)
    sample_rate: 0.0
    # What three angles mean, or the order of a matrix's nine numbers. (one of auto, rotvec, rpy, xyz, zyx, zyz, rows, columns)
    rotation: auto
    # Unit of angles that the file does not state. (one of auto, rad, deg)
    angle_unit: auto
    # Of transforms or a URDF: the frame to give the poses in.
    parent_frame: ''
    # Of transforms or a URDF: the frame whose poses are wanted.
    child_frame: ''
    # For joint angles: a URDF file, or sawyer, fr3, panda or ur5e.
    urdf: ''
    # Names the columns of an unknown layout, as in t=1,position=tip,rotation=turn.
    columns: ''
    # The peg's tip in the recorded frame: x,y,z in m, or x,y,z,roll,pitch,yaw.
    recording_offset: ''
    # Take a motion that no hand on an arm could have made.
    unchecked: false

planner:
  ros__parameters:
    # The metric, where a request names none. (one of smoothed, paper)
    metric: smoothed
    # Time between poses, where a request gives none. (0.001 to 10.0 s)
    dt: 0.1
    # Longer plans are refused. (2 to 100000 steps)
    max_plan_steps: 5000

tracker:
  ros__parameters:
    # The search. (one of ergodic, paper)
    method: ergodic
    # The peg's largest width. (0.002 to 0.3 m)
    peg_size: 0.038
    # A part's name or file, YAML or a mesh, which gives the search the outline and peg_size.
    part: ''
    # What the arm holds. For a nut or a bush, peg_size is the post's width. (one of peg, hole)
    holding: peg
    # Height of the lid's top face, from the base against the model's axis; NaN finds it by touch. (-2.0 to 2.0 m)
    lid_height: .nan
    # Go through the search slowly, above the lid, and never press.
    rehearse: false
    # A model further than this from the peg is refused. (0.01 to 5.0 m)
    max_approach: 0.5
    # A model for which the peg would have to tilt further is refused. (0.05 to 3.15 rad)
    max_tilt: 1.047
    # A model for which the peg would have to turn further, in all, is refused. (0.05 to 3.15 rad)
    max_turn: 2.0
    # The search asks for no more lean than this, from the taught peg; 0 keeps it upright. (0.0 to 0.5 rad)
    max_lean: 0.35
    # Boxes that the tip must stay out of: for each, its lower x, y, z and then its upper ones. (m)
    keep_out: ''
    # Least time from one waypoint to the next. (0.01 to 5.0 s)
    min_step_seconds: 0.1
    # Speed limit of the last descent onto the lid. (0.001 to 0.1 m/s)
    touch_speed: 0.018
    # Stiffness along the task frame's x, y and z, then about them; NaN derives it. (1.0 to 3000.0 N/m, Nm/rad)
    stiffness: [.nan, .nan, .nan, .nan, .nan, .nan]
    # Travel this far above the demonstration. (0.0 to 0.2 m)
    clearance: 0.005
    # Force against which the lid must stand firm; NaN derives it. (0.5 to 30.0 N)
    contact_force: .nan
    # How hard the search presses as it slides; NaN derives it. (0.5 to 30.0 N)
    press_force: .nan
    # Sideways force at which the peg is lifted free; NaN derives it. (2.0 to 200.0 N)
    snag_force: .nan
    # Depth at which the search pauses to seat the peg; NaN derives it. (0.001 to 0.05 m)
    catch_depth: .nan
    # Seat the peg this far past the success depth. (0.001 to 0.05 m)
    seat_margin: 0.004
    # Longest sideways move to find a wall of the hole; NaN derives it. (0.002 to 0.05 m)
    nudge: .nan
    # Try first where the last goal with the same model went in.
    learn: false
    # The goal fails if a plan takes longer. (0.1 to 120.0 s)
    planner_timeout: 3.0

monitor:
  ros__parameters:
    # Depth under the lid that counts as in. (0.001 to 0.1 m)
    success_depth: 0.008
    # What must hold at depth: no force along the axis, or a firm bottom. (one of zero_force, bottom)
    success_test: zero_force
    # Largest tared force along the axis that counts as zero; NaN derives it. (0.1 to 20.0 N)
    zero_force: .nan
    # How long depth and zero force must last. (0.05 to 5.0 s)
    hold_seconds: 0.2
    # Force against which a wall of the hole must stand firm; NaN derives it. (0.5 to 30.0 N)
    wall_force: .nan
    # Least time for which the wrench is tared in the air. (0.05 to 5.0 s)
    tare_seconds: 0.2
    # Tared force that stops the arm. (1.0 to 200.0 N)
    max_force: 30.0
    # Tared torque that stops the arm; NaN derives it. (0.1 to 50.0 Nm)
    max_torque: .nan
    # How far the tool may leave the box around its start and its target. (0.005 to 1.0 m)
    max_stray: 0.05
    # Lower corner of the box that the tool must stay in. (-10.0 to 10.0 m)
    workspace_lower: [-1.5, -1.5, -1.5]
    # Upper corner of the box that the tool must stay in. (-10.0 to 10.0 m)
    workspace_upper: [1.5, 1.5, 1.5]
    # Silent or frozen data stop the arm after this. (0.02 to 5.0 s)
    stale_seconds: 0.15

simulated_arm:
  ros__parameters:
    # The arm, with its faults. (one of sawyer, fr3, fr3-currents, ur5e, ideal)
    arm: sawyer
    # The peg and its hole. (one of rhombus, trapezoid, ellipse)
    shape: rhombus
    # A part's name or file, in place of shape; a launch then sets peg_size and success_depth.
    part: ''
    # The box and the scripted teacher. (one of paper, two-sites, twisted, tight)
    scenario: paper
    # A change to the scenario; for wall and slope, set the fitter's axis to tool. (one of none, slippery, rough, moved, wall, slope, wide, short, sweeping, heights, circles, scrubbing, pecks, blocked, too-small, edge, varied, grasp, one-pose, unchamfered, vague, askew, any-yaw)
    variant: none
    # Seed of the demonstration, the starts, the faults and the noise. (0 to 2147483647)
    seed: 0
    # The physics engine. (one of mujoco, gazebo, gazebo-classic, gz-sim)
    engine: mujoco
    # Open the engine's viewer.
    viewer: false
    # Robot seconds for each second on the wall. (0.05 to 5.0)
    real_time_factor: 1.0
    # Moves the box and the teacher, along the base axes. (-2.0 to 2.0 m)
    box_offset: [0.0, 0.0, 0.0]
    # Turns the box and the teacher about the hole: x, y, z, w. (-1.0 to 1.0 quaternion)
    box_rotation: [0.0, 0.0, 0.0, 1.0]

sawyer_driver:
  ros__parameters:
    # The side-car's socket; empty for /tmp/kernel_ergodic-UID/sawyer.sock.
    socket: ''
    # The Intera frame that is read, moved and made compliant.
    tip: right_hand
    # The peg's tip in that frame: x, y, z, roll, pitch, yaw. (-6.3 to 6.3 m, rad)
    tool_offset: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    # Stream joint positions, or send each stretch to Intera's motion controller as a trajectory. (one of stream, trajectory)
    route: stream
    # The axes of the robot's wrench. While unknown, the arm only teaches and rehearses. (one of unknown, base, tip)
    wrench_frame: unknown
    # Turn the robot's force and torque into what the world applies: each 1 or -1. (-1 to 1)
    wrench_signs: [1.0, 1.0, 1.0, 1.0, 1.0, 1.0]
    # Untared force at which the side-car stops the arm by itself. (5.0 to 100.0 N)
    sidecar_max_force: 40.0
    # Distance from the commanded path at which the side-car stops the arm. (0.005 to 0.3 m)
    max_deviation: 0.06
    # Stiffness while the arm holds. (1.0 to 1300.0 N/m, Nm/rad)
    hold_stiffness: [800.0, 800.0, 800.0, 20.0, 20.0, 20.0]
    # Stop unless the robot reports the stiffness that was asked for.
    confirm_stiffness: true
    # Waypoints nearer than this, and than waypoint_turn, are merged. (0.0 to 0.05 m)
    waypoint_spacing: 0.002
    # The turn that keeps two near waypoints apart. (0.0 to 0.5 rad)
    waypoint_turn: 0.03
    # How far before a waypoint the path may bend; 0 stops at each. (0.0 to 0.02 m)
    corner_distance: 0.001
    # A take starts and ends with the navigator's OK button, or lasts while the cuff is squeezed. (one of navigator, cuff, none)
    take_button: navigator
    # Allow rehearsals while the wrench's frame is unknown.
    rehearse: false

cartesian_driver:
  ros__parameters:
    # Where the controller takes its target, as a PoseStamped.
    target_topic: target_pose
    # The measured pose of the controller's end link.
    pose_topic: controller_pose
    # The measured wrench, as a WrenchStamped.
    wrench_topic: controller_wrench
    # The axes of that wrench: the base's, or the end link's. (one of base, end_link)
    wrench_axes: base
    # 1 if pressing on the lid reads as an upward force, otherwise -1. (one of 1, -1)
    wrench_sign: 1
    # The centre of the peg's tip, in the end link's frame. (-1.0 to 1.0 m)
    tool_position: [0.0, 0.0, 0.0]
    # The tool's axes in the end link's frame: x, y, z, w. (-1.0 to 1.0 quaternion)
    tool_rotation: [0.0, 0.0, 0.0, 1.0]
