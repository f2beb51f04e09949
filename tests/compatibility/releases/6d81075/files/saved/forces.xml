<mujoco model="mechanism">
  <compiler angle="radian" inertiafromgeom="false" />
  <option timestep="0.0002" gravity="0 -9.80665 0" integrator="implicitfast" />
  <default>
    <geom contype="0" conaffinity="0" rgba="0.55 0.65 0.8 1" />
    <site size="0.0135558105622644" rgba="0.2 0.2 0.2 1" />
    <equality solref="0.0004 1" solimp="0.9999 0.9999 0.001" />
    <joint solreflimit="0.0004 1" solimplimit="0.9999 0.9999 0.001" />
    <tendon width="0.00325339453494346" rgba="0.85 0.35 0.15 1" solreflimit="0.0004 1" solimplimit="0.9999 0.9999 0.001" />
  </default>
  <worldbody>
    <camera name="plane" pos="0.025 0.125 1.08446484498115" />
    <site name="foot" pos="-0.2 -0.05 0" />
    <site name="hook" pos="0.1 0.3 0" />
    <body name="crank" pos="0 0 0">
      <inertial pos="0 0.05 0" mass="1" diaginertia="0.00041666666666675 0.000416666666666667 0.000833333333333333" />
      <joint name="A" type="hinge" pos="0 0 0" axis="0 0 1" limited="true" range="-0.523598775598299 1" />
      <site name="A" pos="0 0 0" />
      <geom type="sphere" pos="0 0.05 0" size="0.0189781347871702" />
      <geom type="capsule" fromto="0 0.05 0 0 0 0" size="0.00813348633735866" />
      <geom type="capsule" fromto="0 0.05 0 0 0.1 0" size="0.00813348633735866" />
      <body name="rod" pos="0 0.1 0">
        <inertial pos="0.12 -0.0366666666666667 0" mass="2" diaginertia="0.00290555555555614 0.00290555555555556 0.00581111111111111" />
        <joint name="B" type="hinge" pos="0 0 0" axis="0 0 1" />
        <site name="B" pos="0 0 0" />
        <site name="eye" pos="0.12 -0.01 0" />
        <geom type="sphere" pos="0.12 -0.0366666666666667 0" size="0.0189781347871702" />
        <geom type="capsule" fromto="0.12 -0.0366666666666667 0 0 0 0" size="0.00813348633735866" />
        <geom type="capsule" fromto="0.12 -0.0366666666666667 0 0.24 -0.1 0" size="0.00813348633735866" />
        <geom type="capsule" fromto="0.12 -0.0366666666666667 0 0.12 -0.01 0" size="0.00813348633735866" />
      </body>
    </body>
    <body name="block" pos="0.24 0 0" gravcomp="1">
      <inertial pos="0 0 0" mass="0.035" diaginertia="2.57264e-05 2.57264e-05 2.57264e-05" />
      <joint name="D" type="slide" pos="0 0 0" axis="1 0 0" limited="true" range="-0.09 0.07" />
      <site name="C" pos="0 0 0" />
      <site name="D" pos="0 0 0" />
      <geom type="sphere" pos="0 0 0" size="0.0189781347871702" />
      <geom type="capsule" fromto="0 0 0 0.01 0.005 0" size="0.00813348633735866" />
      <body name="pad" pos="0.01 0.005 0">
        <inertial pos="0 0 0" mass="0.5" diaginertia="2.0000000000004e-05 2e-05 4e-05" />
        <site name="W" pos="0 0 0" />
        <geom type="sphere" pos="0 0 0" size="0.0189781347871702" />
      </body>
    </body>
  </worldbody>
  <equality>
    <connect name="C" body1="block" body2="rod" anchor="0 0 0" />
  </equality>
  <tendon>
    <spatial name="pull" stiffness="200" springlength="0 0.09">
      <site site="hook" />
      <site site="eye" />
    </spatial>
    <spatial name="push" stiffness="100" springlength="0.6 1000000">
      <site site="foot" />
      <site site="C" />
    </spatial>
    <spatial name="strut" stiffness="133.446648457815" springlength="1.11666666666667" limited="true" range="0.25 0.45">
      <site site="foot" />
      <site site="eye" />
    </spatial>
    <fixed name="coil" stiffness="0.9" springlength="0.261799387799149">
      <joint joint="A" coef="1" />
    </fixed>
    <spatial name="rope" stiffness="0" springlength="0">
      <site site="hook" />
      <site site="B" />
    </spatial>
    <fixed name="ram" stiffness="0" springlength="0">
      <joint joint="D" coef="1" />
    </fixed>
    <spatial name="dashpot" stiffness="0" springlength="0" damping="10">
      <site site="hook" />
      <site site="C" />
    </spatial>
    <fixed name="drag" stiffness="0" springlength="0" damping="0.005">
      <joint joint="B" coef="1" />
    </fixed>
  </tendon>
  <actuator>
    <motor name="A" joint="A" gear="1" />
    <general name="pull" tendon="pull" gainprm="0" biastype="affine" biasprm="3995.9999999997 -44444.4444444411" forcelimited="true" forcerange="-4 0" />
    <general name="rope" tendon="rope" gainprm="0" biastype="affine" biasprm="-7" />
    <general name="ram" tendon="ram" gainprm="0" biastype="affine" biasprm="-3" />
  </actuator>
  <custom>
    <text name="kinegraph massless" data="block" />
  </custom>
</mujoco>
