model JTurn "The HMMWV at 20 m/s, steered left after 3 s"
  hmmwv_me_FMU vehicle(initial_speed = 20);
equation
  vehicle.rack_displacement = 0.003 * min(max((time - 3) / 0.1, 0), 1);
  // The inputs of an imported FMU have no defaults.
  {vehicle.drive_torque_fl, vehicle.drive_torque_fr, vehicle.drive_torque_rl, vehicle.drive_torque_rr} = zeros(4);
  {vehicle.brake_torque_fl, vehicle.brake_torque_fr, vehicle.brake_torque_rl, vehicle.brake_torque_rr} = zeros(4);
  {vehicle.road_height_fl, vehicle.road_height_fr, vehicle.road_height_rl, vehicle.road_height_rr} = zeros(4);
  {vehicle.road_slope_x_fl, vehicle.road_slope_x_fr, vehicle.road_slope_x_rl, vehicle.road_slope_x_rr} = zeros(4);
  {vehicle.road_slope_y_fl, vehicle.road_slope_y_fr, vehicle.road_slope_y_rl, vehicle.road_slope_y_rr} = zeros(4);
  {vehicle.road_friction_fl, vehicle.road_friction_fr, vehicle.road_friction_rl, vehicle.road_friction_rr} = ones(4);
  {vehicle.actuator_force_fl, vehicle.actuator_force_fr, vehicle.actuator_force_rl, vehicle.actuator_force_rr} = zeros(4);
  annotation(experiment(StopTime = 8, Interval = 0.01, Tolerance = 1e-6));
end JTurn;
