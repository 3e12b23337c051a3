"""An importer that hides nothing: every call returns its status, and the log is kept."""

import ctypes
import zipfile
from ctypes import byref, c_double, c_int, c_size_t, c_uint, c_void_p

import fmpy
from fmpy.fmi2 import fmi2CallbackFunctions, fmi2CallbackLoggerTYPE, fmi2EventInfo

OK, WARNING, DISCARD, ERROR = range(4)
MODEL_EXCHANGE, CO_SIMULATION = range(2)
ENVIRONMENT = 0x1234


class Unpacked:
    def __init__(self, path, folder):
        self.path, self.folder = path, folder
        with zipfile.ZipFile(path) as archive:
            archive.extractall(folder)
        self.description = fmpy.read_model_description(path)
        self.identifier = (self.description.coSimulation or self.description.modelExchange).modelIdentifier
        self.variables = {variable.name: variable for variable in self.description.modelVariables}
        self.source = folder / "sources" / f"{self.identifier}.c"

    def names(self, causality):
        return [name for name, variable in self.variables.items() if variable.causality == causality]

    def binary(self, platform=fmpy.platform):
        (path,) = (self.folder / "binaries" / platform).iterdir()
        return path

    def load(self):
        library = ctypes.CDLL(str(self.binary()))
        library.fmi2Instantiate.restype = c_void_p
        return library


def reals(values):
    return (c_double * len(values))(*values)


class Instance:
    def __init__(self, fmu, kind=CO_SIMULATION, *, name=b"car", guid=None, logging=True):
        self.fmu, self.library, self.records, self.time = fmu, fmu.load(), [], 0.0
        self._logger = fmi2CallbackLoggerTYPE(lambda *record: self.records.append(record))
        callbacks = fmi2CallbackFunctions(logger=self._logger, componentEnvironment=ENVIRONMENT)
        name = name and ctypes.create_string_buffer(name)
        guid = (guid or fmu.description.guid).encode()
        self.component = c_void_p(self.library.fmi2Instantiate(name, kind, guid, None, byref(callbacks), 0, logging))
        # Both are the importer's again once the call returns.
        for lent in filter(None, (callbacks, name)):
            ctypes.memset(byref(lent), 0, ctypes.sizeof(lent))

    def __del__(self):
        self.library.fmi2FreeInstance(self.component)

    @property
    def log(self):
        return [record[-1].decode() for record in self.records]

    def call(self, function, *arguments):
        """Python's floats pass as doubles, and its integers as size_t, whose low half serves for an int."""
        typed = [c_double(a) if isinstance(a, float) else c_size_t(a) if isinstance(a, int) else a for a in arguments]
        return self.library[f"fmi2{function}"](self.component, *typed)

    def must(self, function, *arguments):
        assert self.call(function, *arguments) == OK, self.log

    def references(self, names):
        return (c_uint * len(names))(*(self.fmu.variables[name].valueReference for name in names)), len(names)

    def set(self, **values):
        return self.call("SetReal", *self.references(values), reals(values.values()))

    def get(self, *names):
        values = reals([0.0] * len(names))
        self.must("GetReal", *self.references(names), values)
        return list(values)

    def __getitem__(self, name):
        return self.get(name)[0]

    def outputs(self):
        return self.get(*self.fmu.names("output"))

    def enter(self, start=0.0, stop=None):
        self.time = start
        self.must("SetupExperiment", 0, 0.0, start, stop is not None, stop or 0.0)
        self.must("EnterInitializationMode")
        return self

    def start(self, start=0.0, stop=None, **values):
        assert self.enter(start, stop).set(**values) == OK, self.log
        self.must("ExitInitializationMode")
        return self

    def step(self, length=0.001):
        status = self.call("DoStep", self.time, length, 1)
        self.time += length
        return status

    def run(self, *lengths):
        for length in lengths:
            assert self.step(length) == OK, self.log
        return self.outputs()

    def set_rate(self, name, rate, order=1):
        return self.call("SetRealInputDerivatives", *self.references([name]), (c_int * 1)(order), reals([rate]))

    def serialised(self):
        handle, size = c_void_p(), c_size_t()
        self.must("GetFMUstate", byref(handle))
        self.must("SerializedFMUstateSize", handle, byref(size))
        buffer = ctypes.create_string_buffer(size.value)
        self.must("SerializeFMUstate", handle, buffer, size)
        self.must("FreeFMUstate", byref(handle))
        return buffer.raw

    def restore(self, serialised):
        handle = c_void_p()
        status = self.call("DeSerializeFMUstate", serialised, len(serialised), byref(handle))
        if status == OK:
            status = self.call("SetFMUstate", handle)
            self.must("FreeFMUstate", byref(handle))
        return status

    def vector(self, function):
        values = reals([0.0] * self.fmu.description.numberOfContinuousStates)
        self.must(function, values, len(values))
        return list(values)

    def set_states(self, states):
        return self.call("SetContinuousStates", reals(states), len(states))

    def event(self):
        """The six fields of fmi2EventInfo, which go in filled with rubbish."""
        info = fmi2EventInfo(7, 7, 7, 7, 7, 7.0)
        self.must("NewDiscreteStates", byref(info))
        return {name: getattr(info, name) for name, _ in info._fields_}

    def directional(self, unknowns, seeds):
        results = reals([0.0] * len(unknowns))
        knowns = self.references(seeds)
        self.must("GetDirectionalDerivative", *self.references(unknowns), *knowns, reals(seeds.values()), results)
        return list(results)
