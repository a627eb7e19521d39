"""Data of other programs: to and from SpikeInterface, and their clocks and probes on ours.

pyproject.toml caps SpikeInterface's version because three things have no public name there: a
subclass of its recording sets `_kwargs` and `_serializability`, and a sorting keeps the recording
that was registered with it in `_recording`. Run tests/core/test_interop.py before raising the cap.
"""
