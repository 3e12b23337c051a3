function model = build_j_turn(fmuFile)
%BUILD_J_TURN Build a Simulink model that steers a vehicle FMU into a J-turn.
%   model = build_j_turn('hmmwv.fmu');
%   result = sim(model);
%   plot(result.yaw_rate)

[folder, name, extension] = fileparts(fmuFile);
if ~isempty(folder)
    addpath(folder);  % the block takes the name of a file on the MATLAB path, not a path
end
[inputs, starts, outputs] = read_ports(fmuFile);

model = 'j_turn';
load_system('simulink');
load_system('simulink_extras');
new_system(model);
set_param(model, 'SolverType', 'Fixed-step', 'Solver', 'FixedStepDiscrete', 'FixedStep', '0.001', ...
    'StopTime', '8', 'ReturnWorkspaceOutputs', 'on');

vehicle = [model '/vehicle'];
add_block('simulink_extras/FMU Import/FMU', vehicle, 'FMUName', [name extension]);
set_param(vehicle, 'FMUInputMapping', 'Flat', 'FMUOutputMapping', 'Flat', 'FMUSampleTime', '0.001');
set_param(vehicle, 'initial_speed', '20');

% An open port reads 0, which would take the road's friction away, so every input gets a source.
for port = 1:numel(inputs)
    source = [model '/' inputs{port}];
    if strcmp(inputs{port}, 'rack_displacement')
        add_block('simulink/Sources/Step', source, 'Time', '3', 'After', '0.003', 'SampleTime', '0.001');
    else
        add_block('simulink/Sources/Constant', source, 'Value', starts{port});
    end
    add_line(model, [inputs{port} '/1'], sprintf('vehicle/%d', port));
end

recorded = {'yaw_rate', 'ay', 'roll'};
for port = find(ismember(outputs, recorded))
    add_block('simulink/Sinks/To Workspace', [model '/' outputs{port}], ...
        'VariableName', outputs{port}, 'SaveFormat', 'Timeseries');
    add_line(model, sprintf('vehicle/%d', port), [outputs{port} '/1']);
end
Simulink.BlockDiagram.arrangeSystem(model);
end

function [inputs, starts, outputs] = read_ports(fmuFile)
% The block's ports follow the order of the model description.
folder = tempname;
unzip(fmuFile, folder);
description = xmlread(fullfile(folder, 'modelDescription.xml'));
rmdir(folder, 's');

variables = description.getElementsByTagName('ScalarVariable');
[inputs, starts, outputs] = deal({});
for index = 0:variables.getLength() - 1
    variable = variables.item(index);
    switch char(variable.getAttribute('causality'))
        case 'input'
            inputs{end + 1} = char(variable.getAttribute('name')); %#ok<AGROW>
            starts{end + 1} = char(variable.getElementsByTagName('Real').item(0).getAttribute('start')); %#ok<AGROW>
        case 'output'
            outputs{end + 1} = char(variable.getAttribute('name')); %#ok<AGROW>
    end
end
end
