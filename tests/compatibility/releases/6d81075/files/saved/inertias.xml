<mujoco model="mechanism">
  <compiler angle="radian" inertiafromgeom="false" />
  <option timestep="0.0002" gravity="0 0 -9.80665" integrator="implicitfast" />
  <default>
    <geom contype="0" conaffinity="0" rgba="0.55 0.65 0.8 1" />
    <site size="0.0250554939639548" rgba="0.2 0.2 0.2 1" />
    <equality solref="0.0004 1" solimp="0.9999 0.9999 0.001" />
    <joint solreflimit="0.0004 1" solimplimit="0.9999 0.9999 0.001" />
    <tendon width="0.00601331855134916" rgba="0.85 0.35 0.15 1" solreflimit="0.0004 1" solimplimit="0.9999 0.9999 0.001" />
  </default>
  <worldbody>
    <body name="post" pos="0 0 0">
      <inertial pos="0 0.1 0.5" mass="3" diaginertia="0.1 0.2 0.25" quat="-0.5 0.5 0.5 0.5" />
      <joint name="A" type="hinge" pos="0 0 0" axis="0 0 1" />
      <site name="A" pos="0 0 0" />
      <geom type="sphere" pos="0 0.1 0.5" size="0.0350776915495368" />
      <geom type="capsule" fromto="0 0.1 0.5 0 0 0" size="0.0150332963783729" />
      <geom type="capsule" fromto="0 0.1 0.5 0 0 1" size="0.0150332963783729" />
      <body name="arm" pos="0 0 1">
        <inertial pos="0.4 0 0" mass="2" diaginertia="0.099496243946903 0.280275430350352 0.320228325702745" quat="-0.00738700534595359 0.0241855526954509 0.922373563229423 -0.385470493096802" />
        <joint name="B" type="hinge" pos="0 0 0" axis="0 1 0" limited="true" range="-1 1" />
        <site name="B" pos="0 0 0" />
        <site name="tool" pos="0.8 0 0" />
        <geom type="sphere" pos="0.4 0 0" size="0.0350776915495368" />
        <geom type="capsule" fromto="0.4 0 0 0 0 0" size="0.0150332963783729" />
        <geom type="capsule" fromto="0.4 0 0 0.8 0 0" size="0.0150332963783729" />
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="A" joint="A" gear="1" />
    <motor name="B" joint="B" gear="1" />
  </actuator>
</mujoco>
