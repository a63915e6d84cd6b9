# move_group for the example's arm. It plans to joint goals, since no kinematics plugin is set.
/**:
  ros__parameters:
    publish_robot_description_semantic: true
    robot_description_planning:
      joint_limits:
        pan: {has_acceleration_limits: true, max_acceleration: 5.0}
        lift: {has_acceleration_limits: true, max_acceleration: 5.0}
        elbow: {has_acceleration_limits: true, max_acceleration: 5.0}
        wrist: {has_acceleration_limits: true, max_acceleration: 5.0}
    planning_pipelines: [ompl]
    default_planning_pipeline: ompl
    ompl:
      planning_plugins: [ompl_interface/OMPLPlanner]
      request_adapters:
        - default_planning_request_adapters/CheckStartStateBounds
        - default_planning_request_adapters/CheckStartStateCollision
      response_adapters:
        - default_planning_response_adapters/AddTimeOptimalParameterization
        - default_planning_response_adapters/ValidateSolution

    # The rest is moveit/moveit_controllers.yaml, with this arm's joints.
    moveit_controller_manager: moveit_simple_controller_manager/MoveItSimpleControllerManager
    moveit_simple_controller_manager:
      controller_names: [apc_controller]
      apc_controller:
        type: FollowJointTrajectory
        action_ns: follow_joint_trajectory
        default: true
        joints: [pan, lift, elbow, wrist]
    trajectory_execution:
      execution_duration_monitoring: false
      allowed_start_tolerance: 0.01
