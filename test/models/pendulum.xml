<mujoco>
  <asset><mesh name="shell" file="absent.stl"/></asset>
  <worldbody>
    <body>
      <joint name="hinge" axis="0 1 0" armature="0.05"/>
      <geom type="capsule" fromto="0 0 0 0 0 -0.5" size="0.03" mass="1"/>
      <geom type="mesh" mesh="shell" mass="0"/>
    </body>
  </worldbody>
  <actuator><motor joint="hinge" gear="10" ctrlrange="-1 1"/></actuator>
</mujoco>
