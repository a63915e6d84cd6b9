<?xml version="1.0"?>
<!-- A four-joint arm of 11 kg for gazebo_arm.launch.py. At zero, the forearm is level. -->
<robot name="arm">
  <material name="grey"><color rgba="0.35 0.35 0.35 1"/></material>
  <material name="blue"><color rgba="0 0.45 0.7 1"/></material>
  <material name="orange"><color rgba="0.9 0.6 0 1"/></material>

  <link name="world"/>
  <link name="base">
    <inertial>
      <origin xyz="0 0 0.04"/>
      <mass value="2"/>
      <inertia ixx="0.00607" iyy="0.00607" izz="0.01" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.04"/>
      <geometry><cylinder radius="0.1" length="0.08"/></geometry>
      <material name="grey"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.04"/>
      <geometry><cylinder radius="0.1" length="0.08"/></geometry>
    </collision>
  </link>
  <link name="column">
    <inertial>
      <origin xyz="0 0 0.075"/>
      <mass value="3"/>
      <inertia ixx="0.0093" iyy="0.0093" izz="0.00735" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.075"/>
      <geometry><cylinder radius="0.07" length="0.15"/></geometry>
      <material name="orange"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.075"/>
      <geometry><cylinder radius="0.07" length="0.15"/></geometry>
    </collision>
  </link>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0 0 0.2"/>
      <mass value="3"/>
      <inertia ixx="0.0415" iyy="0.0415" izz="0.00304" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.2"/>
      <geometry><cylinder radius="0.045" length="0.4"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.2"/>
      <geometry><cylinder radius="0.045" length="0.4"/></geometry>
    </collision>
  </link>
  <link name="forearm">
    <inertial>
      <origin xyz="0.175 0 0" rpy="0 1.5708 0"/>
      <mass value="2"/>
      <inertia ixx="0.021" iyy="0.021" izz="0.00123" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.175 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.035" length="0.35"/></geometry>
      <material name="orange"/>
    </visual>
    <collision>
      <origin xyz="0.175 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.035" length="0.35"/></geometry>
    </collision>
  </link>
  <link name="hand">
    <inertial>
      <origin xyz="0.09 0 0" rpy="0 1.5708 0"/>
      <mass value="1"/>
      <inertia ixx="0.0031" iyy="0.0031" izz="0.0008" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.09 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.04" length="0.18"/></geometry>
      <material name="blue"/>
    </visual>
    <collision>
      <origin xyz="0.09 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.04" length="0.18"/></geometry>
    </collision>
  </link>

  <joint name="mount" type="fixed">
    <parent link="world"/>
    <child link="base"/>
  </joint>
  <joint name="pan" type="revolute">
    <parent link="base"/>
    <child link="column"/>
    <origin xyz="0 0 0.08"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3" upper="3" effort="60" velocity="3"/>
    <dynamics damping="1" friction="1"/>
  </joint>
  <joint name="lift" type="revolute">
    <parent link="column"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0.15"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.7" upper="1.7" effort="80" velocity="3"/>
    <dynamics damping="1" friction="1.5"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0 0 0.4"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.2" upper="2.2" effort="40" velocity="3"/>
    <dynamics damping="0.5" friction="0.8"/>
  </joint>
  <joint name="wrist" type="revolute">
    <parent link="forearm"/>
    <child link="hand"/>
    <origin xyz="0.35 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.2" upper="2.2" effort="8" velocity="3"/>
    <dynamics damping="0.1" friction="0.15"/>
  </joint>

  <ros2_control name="arm" type="system">
    <hardware><plugin>gz_ros2_control/GazeboSimSystem</plugin></hardware>
    <joint name="pan">
      <command_interface name="position"/>
      <command_interface name="velocity"/>
      <command_interface name="effort"/>
      <state_interface name="position"/>
      <state_interface name="velocity"/>
      <state_interface name="effort"/>
    </joint>
    <joint name="lift">
      <command_interface name="position"/>
      <command_interface name="velocity"/>
      <command_interface name="effort"/>
      <state_interface name="position"/>
      <state_interface name="velocity"/>
      <state_interface name="effort"/>
    </joint>
    <joint name="elbow">
      <command_interface name="position"/>
      <command_interface name="velocity"/>
      <command_interface name="effort"/>
      <state_interface name="position"/>
      <state_interface name="velocity"/>
      <state_interface name="effort"/>
    </joint>
    <joint name="wrist">
      <command_interface name="position"/>
      <command_interface name="velocity"/>
      <command_interface name="effort"/>
      <state_interface name="position"/>
      <state_interface name="velocity"/>
      <state_interface name="effort"/>
    </joint>
  </ros2_control>
</robot>
