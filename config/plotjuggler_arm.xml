<?xml version="1.0" encoding="UTF-8"?>
<!-- A PlotJuggler layout for the first six joints of an arm, with no namespace. See docs/launch.md. -->
<root>
  <tabbed_widget name="Main Window" parent="main_window">
    <Tab tab_name="Plan" containers="1"><Container>
      <DockSplitter orientation="-" count="3" sizes="0.333;0.333;0.333">
        <DockArea name="Target"><plot mode="TimeSeries" style="Lines">
          <curve name="/ppo_observer/motion/target[0]" color="#1f77b4"/>
          <curve name="/ppo_observer/motion/target[1]" color="#ff7f0e"/>
          <curve name="/ppo_observer/motion/target[2]" color="#2ca02c"/>
          <curve name="/ppo_observer/motion/target[3]" color="#d62728"/>
          <curve name="/ppo_observer/motion/target[4]" color="#9467bd"/>
          <curve name="/ppo_observer/motion/target[5]" color="#8c564b"/>
        </plot></DockArea>
        <DockArea name="Error against the plan"><plot mode="TimeSeries" style="Lines">
          <curve name="/ppo_observer/motion/error[0]" color="#1f77b4"/>
          <curve name="/ppo_observer/motion/error[1]" color="#ff7f0e"/>
          <curve name="/ppo_observer/motion/error[2]" color="#2ca02c"/>
          <curve name="/ppo_observer/motion/error[3]" color="#d62728"/>
          <curve name="/ppo_observer/motion/error[4]" color="#9467bd"/>
          <curve name="/ppo_observer/motion/error[5]" color="#8c564b"/>
        </plot></DockArea>
        <DockArea name="Speed of the plan's clock, and its delay"><plot mode="TimeSeries" style="Lines">
          <curve name="/ppo_observer/motion/speed" color="#1f77b4"/>
          <curve name="/ppo_observer/motion/delay" color="#ff7f0e"/>
        </plot></DockArea>
      </DockSplitter>
    </Container></Tab>
    <Tab tab_name="Joint 1" containers="1"><Container>
      <DockSplitter orientation="-" count="2" sizes="0.5;0.5">
        <DockArea name="Error surface in its funnel"><plot mode="TimeSeries" style="Lines">
          <curve name="/apc_controller/state/s[0]" color="#1f77b4"/>
          <curve name="/apc_controller/state/rho_u[0]" color="#d62728"/>
          <curve name="-rho_u[0]" color="#d62728"/>
        </plot></DockArea>
        <DockArea name="Command between its limits"><plot mode="TimeSeries" style="Lines">
          <curve name="/apc_controller/state/u[0]" color="#1f77b4"/>
          <curve name="/apc_controller/state/u_max[0]" color="#d62728"/>
          <curve name="-u_max[0]" color="#d62728"/>
        </plot></DockArea>
      </DockSplitter>
    </Container></Tab>
    <Tab tab_name="Joint 2" containers="1"><Container>
      <DockSplitter orientation="-" count="2" sizes="0.5;0.5">
        <DockArea name="Error surface in its funnel"><plot mode="TimeSeries" style="Lines">
          <curve name="/apc_controller/state/s[1]" color="#1f77b4"/>
          <curve name="/apc_controller/state/rho_u[1]" color="#d62728"/>
          <curve name="-rho_u[1]" color="#d62728"/>
        </plot></DockArea>
        <DockArea name="Command between its limits"><plot mode="TimeSeries" style="Lines">
          <curve name="/apc_controller/state/u[1]" color="#1f77b4"/>
          <curve name="/apc_controller/state/u_max[1]" color="#d62728"/>
          <curve name="-u_max[1]" color="#d62728"/>
        </plot></DockArea>
      </DockSplitter>
    </Container></Tab>
    <Tab tab_name="Joint 3" containers="1"><Container>
      <DockSplitter orientation="-" count="2" sizes="0.5;0.5">
        <DockArea name="Error surface in its funnel"><plot mode="TimeSeries" style="Lines">
          <curve name="/apc_controller/state/s[2]" color="#1f77b4"/>
          <curve name="/apc_controller/state/rho_u[2]" color="#d62728"/>
          <curve name="-rho_u[2]" color="#d62728"/>
        </plot></DockArea>
        <DockArea name="Command between its limits"><plot mode="TimeSeries" style="Lines">
          <curve name="/apc_controller/state/u[2]" color="#1f77b4"/>
          <curve name="/apc_controller/state/u_max[2]" color="#d62728"/>
          <curve name="-u_max[2]" color="#d62728"/>
        </plot></DockArea>
      </DockSplitter>
    </Container></Tab>
    <Tab tab_name="Joint 4" containers="1"><Container>
      <DockSplitter orientation="-" count="2" sizes="0.5;0.5">
        <DockArea name="Error surface in its funnel"><plot mode="TimeSeries" style="Lines">
          <curve name="/apc_controller/state/s[3]" color="#1f77b4"/>
          <curve name="/apc_controller/state/rho_u[3]" color="#d62728"/>
          <curve name="-rho_u[3]" color="#d62728"/>
        </plot></DockArea>
        <DockArea name="Command between its limits"><plot mode="TimeSeries" style="Lines">
          <curve name="/apc_controller/state/u[3]" color="#1f77b4"/>
          <curve name="/apc_controller/state/u_max[3]" color="#d62728"/>
          <curve name="-u_max[3]" color="#d62728"/>
        </plot></DockArea>
      </DockSplitter>
    </Container></Tab>
    <Tab tab_name="Joint 5" containers="1"><Container>
      <DockSplitter orientation="-" count="2" sizes="0.5;0.5">
        <DockArea name="Error surface in its funnel"><plot mode="TimeSeries" style="Lines">
          <curve name="/apc_controller/state/s[4]" color="#1f77b4"/>
          <curve name="/apc_controller/state/rho_u[4]" color="#d62728"/>
          <curve name="-rho_u[4]" color="#d62728"/>
        </plot></DockArea>
        <DockArea name="Command between its limits"><plot mode="TimeSeries" style="Lines">
          <curve name="/apc_controller/state/u[4]" color="#1f77b4"/>
          <curve name="/apc_controller/state/u_max[4]" color="#d62728"/>
          <curve name="-u_max[4]" color="#d62728"/>
        </plot></DockArea>
      </DockSplitter>
    </Container></Tab>
    <Tab tab_name="Joint 6" containers="1"><Container>
      <DockSplitter orientation="-" count="2" sizes="0.5;0.5">
        <DockArea name="Error surface in its funnel"><plot mode="TimeSeries" style="Lines">
          <curve name="/apc_controller/state/s[5]" color="#1f77b4"/>
          <curve name="/apc_controller/state/rho_u[5]" color="#d62728"/>
          <curve name="-rho_u[5]" color="#d62728"/>
        </plot></DockArea>
        <DockArea name="Command between its limits"><plot mode="TimeSeries" style="Lines">
          <curve name="/apc_controller/state/u[5]" color="#1f77b4"/>
          <curve name="/apc_controller/state/u_max[5]" color="#d62728"/>
          <curve name="-u_max[5]" color="#d62728"/>
        </plot></DockArea>
      </DockSplitter>
    </Container></Tab>
    <Tab tab_name="Adaptation" containers="1"><Container>
      <DockSplitter orientation="-" count="2" sizes="0.5;0.5">
        <DockArea name="Share of the gain in force"><plot mode="TimeSeries" style="Lines">
          <curve name="/apc_controller/adaptation/gain_scale[0]" color="#1f77b4"/>
          <curve name="/apc_controller/adaptation/gain_scale[1]" color="#ff7f0e"/>
          <curve name="/apc_controller/adaptation/gain_scale[2]" color="#2ca02c"/>
          <curve name="/apc_controller/adaptation/gain_scale[3]" color="#d62728"/>
          <curve name="/apc_controller/adaptation/gain_scale[4]" color="#9467bd"/>
          <curve name="/apc_controller/adaptation/gain_scale[5]" color="#8c564b"/>
        </plot></DockArea>
        <DockArea name="Learned feedforward"><plot mode="TimeSeries" style="Lines">
          <curve name="/apc_controller/adaptation/feedforward[0]" color="#1f77b4"/>
          <curve name="/apc_controller/adaptation/feedforward[1]" color="#ff7f0e"/>
          <curve name="/apc_controller/adaptation/feedforward[2]" color="#2ca02c"/>
          <curve name="/apc_controller/adaptation/feedforward[3]" color="#d62728"/>
          <curve name="/apc_controller/adaptation/feedforward[4]" color="#9467bd"/>
          <curve name="/apc_controller/adaptation/feedforward[5]" color="#8c564b"/>
        </plot></DockArea>
      </DockSplitter>
    </Container></Tab>
    <currentTabIndex index="0"/>
  </tabbed_widget>
  <use_relative_time_offset enabled="1"/>
  <customMathEquations>
    <snippet name="-rho_u[0]"><function>return -value</function><linked_source>/apc_controller/state/rho_u[0]</linked_source></snippet>
    <snippet name="-u_max[0]"><function>return -value</function><linked_source>/apc_controller/state/u_max[0]</linked_source></snippet>
    <snippet name="-rho_u[1]"><function>return -value</function><linked_source>/apc_controller/state/rho_u[1]</linked_source></snippet>
    <snippet name="-u_max[1]"><function>return -value</function><linked_source>/apc_controller/state/u_max[1]</linked_source></snippet>
    <snippet name="-rho_u[2]"><function>return -value</function><linked_source>/apc_controller/state/rho_u[2]</linked_source></snippet>
    <snippet name="-u_max[2]"><function>return -value</function><linked_source>/apc_controller/state/u_max[2]</linked_source></snippet>
    <snippet name="-rho_u[3]"><function>return -value</function><linked_source>/apc_controller/state/rho_u[3]</linked_source></snippet>
    <snippet name="-u_max[3]"><function>return -value</function><linked_source>/apc_controller/state/u_max[3]</linked_source></snippet>
    <snippet name="-rho_u[4]"><function>return -value</function><linked_source>/apc_controller/state/rho_u[4]</linked_source></snippet>
    <snippet name="-u_max[4]"><function>return -value</function><linked_source>/apc_controller/state/u_max[4]</linked_source></snippet>
    <snippet name="-rho_u[5]"><function>return -value</function><linked_source>/apc_controller/state/rho_u[5]</linked_source></snippet>
    <snippet name="-u_max[5]"><function>return -value</function><linked_source>/apc_controller/state/u_max[5]</linked_source></snippet>
  </customMathEquations>
</root>
