# Every parameter with its default. The launch files and ./run demo load this file, and then
# the one given as settings:=FILE, which needs only the lines that differ.

/**:
  ros__parameters:
    # The folder for demonstrations, models and runs.
    data_dir: ~/.ros/kernel_ergodic
    # The arm holds when a node that it depends on is silent this long. (0.05 to 5.0 s)
    silence_seconds: 0.18
    # The frame of every pose and wrench; its z points up.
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
    # Added to each mean along base z. (-0.2 to 0.2 m)
    z_offset: -0.02
    # Seed of the fit's start. (0 to 2147483647)
    fit_seed: 0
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
    # Height of the lid's top face in the base frame; NaN finds it by touch. (-2.0 to 2.0 m)
    lid_height: .nan
    # Go through the search slowly, above the lid, and never press.
    rehearse: false
    # Least time from one waypoint to the next. (0.01 to 5.0 s)
    min_step_seconds: 0.1
    # Speed of the last descent onto the lid. (0.001 to 0.1 m/s)
    touch_speed: 0.025
    # Stiffness along base x, y and z, then about them. (1.0 to 3000.0 N/m, Nm/rad)
    stiffness: [800.0, 800.0, 500.0, 15.0, 15.0, 15.0]
    # Travel this far above the demonstration. (0.0 to 0.2 m)
    clearance: 0.005
    # Upward force that counts as touching the lid. (0.5 to 30.0 N)
    contact_force: 2.5
    # How hard the ergodic search presses as it slides; harder ones jolt more. (0.5 to 30.0 N)
    press_force: 2.5
    # Sideways force at which the peg is lifted free; the ergodic search stops pulling at half of it. (2.0 to 200.0 N)
    snag_force: 16.0
    # Depth under the lid at which the search pauses to seat the peg. (0.001 to 0.05 m)
    catch_depth: 0.004
    # Seat the peg this far past the success depth. (0.001 to 0.05 m)
    seat_margin: 0.004
    # Longest sideways push to feel a wall of the hole. (0.002 to 0.05 m)
    nudge: 0.014
    # The goal fails if a plan takes longer. (0.1 to 120.0 s)
    planner_timeout: 3.0

monitor:
  ros__parameters:
    # Depth under the lid that counts as in. (0.001 to 0.1 m)
    success_depth: 0.008
    # Largest tared z force that counts as zero. (0.1 to 20.0 N)
    zero_force: 1.5
    # How long depth and zero force must last. (0.05 to 5.0 s)
    hold_seconds: 0.2
    # Sideways force that counts as a wall of the hole. (0.5 to 30.0 N)
    wall_force: 2.0
    # How long the wrench is averaged in the air. (0.05 to 5.0 s)
    tare_seconds: 0.2
    # Tared force that stops the arm. (1.0 to 200.0 N)
    max_force: 30.0
    # Tared torque that stops the arm. (0.1 to 50.0 Nm)
    max_torque: 5.0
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
    # The peg and its hole. (one of rhombus, trapezoid, ellipse)
    shape: rhombus
    # The box and the scripted teacher. (one of paper, two-sites, twisted, tight)
    scenario: paper
    # Seed of the demonstration, the starts and the noise. (0 to 2147483647)
    seed: 0
    # The physics engine. (one of mujoco, gazebo)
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
    # The tracker only rehearses, so the wrench's frame need not be known.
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
