# For ros2_control: crisp_controllers with the stiffness that the search is tuned for. Not yet run.
# PoseBroadcaster publishes current_pose, which is also this package's name for the tool's pose.
# Give it the remapping current_pose:=controller_pose, or launch this package in a namespace.
controller_manager:
  ros__parameters:
    cartesian_impedance_controller:
      type: crisp_controllers/CartesianController
    pose_broadcaster:
      type: crisp_controllers/PoseBroadcaster

cartesian_impedance_controller:
  ros__parameters:
    joints: [fr3_joint1, fr3_joint2, fr3_joint3, fr3_joint4, fr3_joint5, fr3_joint6, fr3_joint7]
    base_frame: base
    end_effector_frame: fr3_hand_tcp
    task:
      k_pos_x: 800.0
      k_pos_y: 800.0
      k_pos_z: 500.0
      k_rot_x: 15.0
      k_rot_y: 15.0
      k_rot_z: 15.0
      error_clip: {x: 0.03, y: 0.03, z: 0.04}  # m; bounds the force whatever the target

pose_broadcaster:
  ros__parameters:
    joints: [fr3_joint1, fr3_joint2, fr3_joint3, fr3_joint4, fr3_joint5, fr3_joint6, fr3_joint7]
    base_frame: base
    end_effector_frame: fr3_hand_tcp
