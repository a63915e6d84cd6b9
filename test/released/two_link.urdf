<?xml version="1.0"?>
<robot name="two_link">
  <link name="world"/>
  <link name="base">
    <visual><geometry><mesh filename="package://absent/base.dae"/></geometry></visual>
    <collision><geometry><mesh filename="package://absent/base.stl"/></geometry></collision>
  </link>
  <link name="upper">
    <inertial><origin xyz="0 0 -0.2"/><mass value="3"/><inertia ixx="0.05" iyy="0.05" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="lower">
    <inertial><origin xyz="0 0 -0.15"/><mass value="1.5"/><inertia ixx="0.02" iyy="0.02" izz="0.005" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="finger">
    <inertial><mass value="0.05"/><inertia ixx="1e-5" iyy="1e-5" izz="1e-5" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <link name="rod">
    <inertial><mass value="0.05"/><inertia ixx="1e-5" iyy="1e-5" izz="1e-5" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="mount" type="fixed"><parent link="world"/><child link="base"/></joint>
  <joint name="shoulder" type="continuous">
    <parent link="base"/><child link="upper"/><axis xyz="0 1 0"/><limit effort="40" velocity="3"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper"/><child link="lower"/><origin xyz="0 0 -0.4"/><axis xyz="0 1 0"/>
    <limit effort="15" velocity="3" lower="-2.5" upper="2.5"/>
  </joint>
  <joint name="left_finger" type="prismatic">
    <parent link="lower"/><child link="finger"/><origin xyz="0 0 -0.3"/><axis xyz="1 0 0"/>
    <limit effort="20" velocity="0.1" lower="0" upper="0.04"/>
  </joint>
  <joint name="linkage" type="revolute">
    <parent link="upper"/><child link="rod"/><axis xyz="0 1 0"/><mimic joint="elbow"/>
    <limit effort="1" velocity="3" lower="-2.5" upper="2.5"/>
  </joint>
</robot>
