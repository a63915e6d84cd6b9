rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 3001760824
  files:
  - duration:
      nanoseconds: 3001760824
    message_count: 610
    path: bag.mcap
    starting_time:
      nanoseconds_since_epoch: 1798901825752543762
  message_count: 610
  relative_file_paths:
  - bag.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1798901825752543762
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 143
    topic_metadata:
      name: /apc_controller/state
      offered_qos_profiles: ''
      serialization_format: cdr
      type: apc_msgs/msg/ControllerState
      type_description_hash: 
        RIHS01_b402a2d2001271fb9a7d7ef6c04efffddbfd45265c323f69d7cc1ec9146f1e2c
  - message_count: 1
    topic_metadata:
      name: /apc_controller/limits
      offered_qos_profiles: ''
      serialization_format: cdr
      type: apc_msgs/msg/CommandLimits
      type_description_hash: 
        RIHS01_bdccc26f117eb86e0f15b4fcdb7a7987e967236b175fca2952656a085fdd0cc5
  - message_count: 13
    topic_metadata:
      name: /apc_controller/adaptation
      offered_qos_profiles: ''
      serialization_format: cdr
      type: apc_msgs/msg/AdaptationState
      type_description_hash: 
        RIHS01_a4767fe74d60c9c86719b35f126e9651d3fc72f9746f690222632c90e48af056
  - message_count: 101
    topic_metadata:
      name: /joint_states
      offered_qos_profiles: ''
      serialization_format: cdr
      type: sensor_msgs/msg/JointState
      type_description_hash: 
        RIHS01_a13ee3a330e346c9d87b5aa18d24e11690752bd33a0350f11c5882bc9179260e
  - message_count: 3
    topic_metadata:
      name: /diagnostics
      offered_qos_profiles: ''
      serialization_format: cdr
      type: diagnostic_msgs/msg/DiagnosticArray
      type_description_hash: 
        RIHS01_5a8a36efb05fb25070fa0fb3810290c0e6cd4862b54a8fb975a1ee8dc55a333e
  - message_count: 101
    topic_metadata:
      name: /ppo_observer/motion
      offered_qos_profiles: ''
      serialization_format: cdr
      type: apc_msgs/msg/MotionState
      type_description_hash: 
        RIHS01_fe42c3e3ffb9afd8811eecf83c4b3937a40434c81293741b8133186094efc37e
  - message_count: 4
    topic_metadata:
      name: /estimate/request
      offered_qos_profiles: ''
      serialization_format: cdr
      type: apc_msgs/msg/ControllerRequest
      type_description_hash: 
        RIHS01_0da9b0fb3289510f7e5b173a34a54eda18e6d7edbc2d9a10dc2a8c80e2a62025
  - message_count: 143
    topic_metadata:
      name: /command
      offered_qos_profiles: ''
      serialization_format: cdr
      type: std_msgs/msg/Float64MultiArray
      type_description_hash: 
        RIHS01_1025ddc6b9552d191f89ef1a8d2f60f3d373e28b283d8891ddcc974e8c55397f
  - message_count: 101
    topic_metadata:
      name: /plant_simulator/state
      offered_qos_profiles: ''
      serialization_format: cdr
      type: apc_msgs/msg/PlantState
      type_description_hash: 
        RIHS01_6e0f49f981159dc4a478ef901e152d60ac8757ab08e108715aa1fa400b37440c
  version: 8
