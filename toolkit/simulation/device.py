"""Importing this module lets a Brian2 script choose `set_device("lanes")`."""

from brian2.devices.device import all_devices

from rewardspikes.simulation.lanes.script_device import ScriptDevice

all_devices["lanes"] = ScriptDevice()
