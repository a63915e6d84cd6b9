cmake_minimum_required(VERSION 3.21)
project(apc_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

# The ROS wheels' targets name include folders of the machine that built them.
get_directory_property(imported IMPORTED_TARGETS)
foreach(target IN LISTS imported)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  if(folders AND target MATCHES "__rosidl_generator_py$")
    set(present "")
    foreach(folder IN LISTS folders)
      if(EXISTS "${folder}")
        list(APPEND present "${folder}")
      endif()
    endforeach()
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${present}")
  endif()
endforeach()

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/AdaptationState.msg
  msg/CommandLimits.msg
  msg/ControllerRequest.msg
  msg/ControllerState.msg
  msg/MotionState.msg
  msg/ObserverReport.msg
  msg/ObserverState.msg
  msg/PlantState.msg
  DEPENDENCIES std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
