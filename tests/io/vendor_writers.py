"""The smallest files that neo and pyaxion accept. They test our use of those, not the parsers."""

import json
import struct
import zlib

import h5py
import numpy as np
from neo.rawio import neuroexplorerrawio, plexonrawio, spike2rawio


def _record(layout, **fields):
    record = np.zeros((), layout)
    for name, value in fields.items():
        record[name] = value
    return record.tobytes()


def write_open_ephys_binary(folder, samples, recording=1):
    """At 30 kHz and 0.195 µV a step, beginning at 2 s."""
    top = folder / "Record Node 101" / "experiment1" / f"recording{recording}"
    stream = top / "continuous" / "Board-100.Data"
    stream.mkdir(parents=True)
    channels = [
        {"channel_name": f"CH{index + 1}", "bit_volts": 0.195, "units": "uV"}
        for index in range(samples.shape[1])
    ]
    described = {"folder_name": f"{stream.name}/", "sample_rate": 30000.0, "channels": channels}
    structure = {"GUI version": "0.6.7", "continuous": [described], "events": [], "spikes": []}
    (top / "structure.oebin").write_text(json.dumps(structure))
    samples.tofile(stream / "continuous.dat")
    np.save(stream / "sample_numbers.npy", 60_000 + np.arange(len(samples)))
    return stream / "continuous.dat"


def write_intan(path, samples, stamps=None, digital=None, has_thermometer=False):
    """RHD 1.3 at 20 kHz, whose step is 0.195 µV and whose blocks have 60 samples."""

    def text(words):
        return struct.pack("<I", 2 * len(words)) + words.encode("utf-16-le")

    n_channels = samples.shape[1]
    channels = [(f"A-{index:03}", index, 0) for index in range(n_channels)]
    layout = [("time", "i4", 60), ("data", "u2", (n_channels, 60))]
    layout += [("temperature", "i2")] * has_thermometer
    if digital is not None:
        channels.append(("DIN-02", 2, 4))
        layout.append(("digital", "u2", 60))
    header = struct.pack("<Ihhfh6fh2f", 0xC6912702, 1, 3, 20_000, 0, *[0] * 9) + 3 * text("")
    header += struct.pack("<3h", has_thermometer, 0, 1) + text("Port A") + text("A")
    header += struct.pack("<3h", 1, len(channels), n_channels)
    for name, order, kind in channels:
        header += 2 * text(name) + struct.pack("<10h2f", order, order, kind, 1, *[0] * 8)
    blocks = np.zeros(len(samples) // 60, layout)
    blocks["time"] = (np.arange(len(samples)) if stamps is None else stamps).reshape(-1, 60)
    blocks["data"] = (samples.astype(int) + 32768).reshape(-1, 60, n_channels).transpose(0, 2, 1)
    if digital is not None:
        blocks["digital"] = digital.reshape(-1, 60)
    path.write_bytes(header + blocks.tobytes())
    return path


def write_open_ephys_continuous(path, samples, stamps):
    """One channel at 30 kHz and 0.5 µV a step, with a sample number for each 1,024 samples."""
    fields = ("format = 'Open Ephys Data Format'", "sampleRate = 30000", "bitVolts = 0.5")
    header = "".join(f"header.{field};\n" for field in fields).encode().ljust(1024)
    records = np.zeros(
        len(stamps), [("time", "i8"), ("", "V4"), ("data", ">i2", 1024), ("", "V10")]
    )
    records["time"], records["data"] = stamps, samples.reshape(-1, 1024)
    path.write_bytes(header + records.tobytes())
    return path


def _neuralynx_header(name, first_channel, n_wires):
    lines = [
        "######## Neuralynx Data File Header", "-TimeCreated 2020/01/01 10:00:00",
        "-TimeClosed 2020/01/01 10:01:00", '-ApplicationName Cheetah "6.4.1 "',
        "-HardwareSubSystemType DigitalLynxSX", f"-AcqEntName {name}",
        "-SamplingFrequency 32000", f"-NumADChannels {n_wires}", "-InputInverted False",
        "-ADChannel " + " ".join(str(first_channel + wire) for wire in range(n_wires)),
        "-ADBitVolts" + " 0.0000005" * n_wires, "-InputRange" + " 1000" * n_wires,
    ]  # fmt: skip
    return "\r\n".join([*lines, ""]).encode().ljust(16_384, b"\0")


def write_neuralynx(folder, samples, stamps=None, n_valid=512, first_channel=0):
    """At 32 kHz and 0.5 µV a step, in records of 512 samples."""
    layout = [("time", "u8"), ("channel", "u4"), ("rate", "u4"), ("n", "u4"), ("data", "i2", 512)]
    for index, channel in enumerate(samples.T, first_channel):
        records = np.zeros(len(channel) // 512, layout)
        records["time"] = 1_000_000 + 16_000 * np.arange(len(records)) if stamps is None else stamps
        records["channel"], records["rate"], records["n"] = index, 32_000, n_valid
        records["data"] = channel.reshape(-1, 512)
        header = _neuralynx_header(f"CSC{index + 1}", index, 1)
        (folder / f"CSC{index + 1}.ncs").write_bytes(header + records.tobytes())
    return folder


def write_neuralynx_events(path, events):
    """From pairs of seconds and text."""
    records = (
        struct.pack("<6xQ42x128s", round(seconds * 1e6), text.encode()) for seconds, text in events
    )
    path.write_bytes(_neuralynx_header("Events", 0, 1) + b"".join(records))


def write_neuralynx_tetrode(path, waveforms):
    """A spike of shape (32, 4) every 0.25 s, sorted by turns into two units."""
    layout = [("time", "u8"), ("channel", "u4"), ("unit", "u4"), ("features", "i4", 8)]
    records = np.zeros(len(waveforms), [*layout, ("data", "i2", (32, 4))])
    records["time"], records["data"] = 250_000 * np.arange(1, len(records) + 1), waveforms
    records["unit"] = np.arange(len(records)) % 2
    path.write_bytes(_neuralynx_header("TT1", 0, 4) + records.tobytes())
    return path


def write_plexon_cutouts(path, names, waveforms):
    """A spike every 0.1 s on one electrode after another, at 12.5 kHz and 0.5 µV a step."""
    parts = [
        _record(
            plexonrawio.GlobalHeader, MagicNumber=0x58454C50, Version=106, ADFrequency=12_500,
            NumDSPChannels=len(names), Year=2020, Month=1, Day=1, WaveformFreq=12_500,
            BitsPerSpikeSample=12, SpikeMaxMagnitudeMV=1024, SpikePreAmpGain=1000,
        )
    ]  # fmt: skip
    for index, name in enumerate(names):
        parts.append(_record(plexonrawio.DspChannelHeader, Name=name, Channel=index + 1, Gain=1))
    for index, waveform in enumerate(waveforms):
        fields = (1, 0, 1250 * (index + 1), index % len(names) + 1, index % 3, 1, len(waveform))
        parts += [struct.pack("<HHIHHHH", *fields), waveform.tobytes()]
    path.write_bytes(b"".join(parts))
    return path


def add_plexon_signal(path, blocks, events=()):
    """Add a channel at 12.5 kHz from (stamp, samples), and events as (channel, stamp)."""
    stored = path.read_bytes()
    size = np.dtype(plexonrawio.GlobalHeader).itemsize
    header = np.frombuffer(stored, plexonrawio.GlobalHeader, 1).copy()
    kinds = sorted({kind for kind, _ in events})
    header["NumSlowChannels"], header["NumEventChannels"] = 1, len(kinds)
    header["SlowMaxMagnitudeMV"] = 1024
    end = size + int(header["NumDSPChannels"][0]) * np.dtype(plexonrawio.DspChannelHeader).itemsize
    parts = [header.tobytes(), stored[size:end]]
    parts += [_record(plexonrawio.EventChannelHeader, Name=f"E{n}", Channel=n) for n in kinds]
    signal = {"Name": "WB01", "ADFreq": 12_500, "Gain": 1, "PreampGain": 1000}
    parts += [_record(plexonrawio.SlowChannelHeader, **signal), stored[end:]]
    parts += [struct.pack("<HHIHHHH", 4, 0, stamp, kind, 0, 0, 0) for kind, stamp in events]
    for stamp, samples in blocks:
        parts += [struct.pack("<HHIHHHH", 5, 0, stamp, 0, 0, 1, len(samples)), samples.tobytes()]
    path.write_bytes(b"".join(parts))
    return path


def write_blackrock(path, blocks):
    """Version 2.3 at 30 kHz and 0.25 µV a step, from (stamp, samples) of one channel."""
    header = struct.pack("<8s2BI272xII16xI", b"NEURALCD", 2, 3, 314 + 66, 1, 30_000, 1)
    header += struct.pack("<2sH16s2x4h16s20x", b"CC", 1, b"elec1", -4000, 4000, -1000, 1000, b"uV")
    packets = (
        struct.pack("<BII", 1, at, len(samples)) + samples.tobytes() for at, samples in blocks
    )
    path.write_bytes(header + b"".join(packets))
    return path


def write_neuroexplorer_cutouts(path, name, waveforms):
    """A spike every 0.1 s, at 12.5 kHz and 0.5 µV a step."""
    stamps = (1250 * np.arange(1, len(waveforms) + 1)).astype("i4")
    header = _record(
        neuroexplorerrawio.GlobalHeader, signature="NEX1", version=104, freq=12_500,
        tend=stamps[-1], nvar=1,
    )  # fmt: skip
    variable = _record(
        neuroexplorerrawio.EntityHeader, type=3, name=name, offset=544 + 208, n=len(stamps),
        WFrequency=12_500, ADtoMV=0.0005, NPointsWave=waveforms.shape[1],
    )  # fmt: skip
    path.write_bytes(header.ljust(544, b"\0") + variable + stamps.tobytes() + waveforms.tobytes())
    return path


def write_spike2(path, samples, pause=0):
    """One channel at 25 kHz and 0.5 µV a step, in two blocks that are `pause` samples apart."""
    half = len(samples) // 2
    header = _record(
        spike2rawio.headerDescription, system_id=6, copyright="(C) CED 87", us_per_time=1,
        channels=1, dtime_base=1e-6, max_ftime=40 * len(samples),
    )  # fmt: skip
    channel = _record(
        spike2rawio.channelHeaderDesciption1, firstblock=1024, blocks=2, l_chan_dvd=40,
        title=b"\x05nerve", ideal_rate=25_000, kind=1,
    ) + struct.pack("<ff6sh", 0.5 * 6553.6, 0, b"\x02uV", 1)  # fmt: skip
    blocks = b"".join(
        struct.pack("<4i2h", -1, following, 40 * at, 40 * (at + half - 1), 1, half)
        + samples[first : first + half].tobytes()
        for first, at, following in ((0, 0, 1044 + 2 * half), (half, half + pause, -1))
    )
    path.write_bytes(header.ljust(512, b"\0") + channel.ljust(512, b"\0") + blocks)
    return path


def write_3brain(path, samples, rows_and_columns):
    """BRW 3 at 18 kHz and 2 µV a step."""
    settings = {
        "BitDepth": 12, "MaxVolt": 4096.0, "MinVolt": -4096.0, "NRecFrames": len(samples),
        "SamplingRate": 18_000.0, "SignalInversion": 1,
    }  # fmt: skip
    with h5py.File(path, "w") as file:
        for name, value in settings.items():
            file[f"3BRecInfo/3BRecVars/{name}"] = [value]
        places = np.array(rows_and_columns, [("Row", "i2"), ("Col", "i2")])
        file["3BRecInfo/3BMeaStreams/Raw/Chs"] = places
        file["3BData/Raw"] = (samples + 2048).astype("u2").ravel()
        file["3BData"].attrs["Version"] = 102
    return path


def write_3brain_plate(path, wells, chunks, model="AccuraV2"):
    """BRW 4 at 20 kHz and 2 µV a step, from each well's data sets."""
    converter = {
        "MinAnalogValue": -4096, "MaxAnalogValue": 4096, "MinDigitalValue": 0,
        "MaxDigitalValue": 4096, "ScaleFactor": 1,
    }  # fmt: skip
    settings = {"TimeConverter": {"FrameRate": 20_000}, "MeaPlate": {"Model": model}}
    with h5py.File(path, "w") as file:
        file["ExperimentSettings"] = [json.dumps(settings | {"ValueConverter": converter})]
        file["TOC"] = chunks
        for name, contents in wells.items():
            file.create_group(f"Well_{name}").update(contents)
    return path


def add_maxwell(path, samples, well=None, frames=None):
    """Three electrodes at 20 kHz and 6 µV a step, mapped as rows 2, 0, 1. No well: old form."""
    layout = [("channel", "i4"), ("electrode", "i4"), ("x", "f8"), ("y", "f8")]
    mapping = np.array([(2, 7, 0, 0), (0, 8, 17.5, 0), (-1, 3, 9, 9), (1, 9, 0, 35)], layout)
    stored = (samples.T + 512).astype("u2")
    with h5py.File(path, "a") as file:
        if well is None:
            file.update(version=[b"20160704"], sig=stored, mapping=mapping)
            file["settings/lsb"] = [6e-6]
            return path
        if "version" not in file:
            file["version"] = [b"20190530"]
        group = file.create_group(f"wells/well{well:03}/rec0000")
        group.create_group("settings").update(lsb=[6e-6], sampling=[20_000.0], mapping=mapping)
        group.create_group("groups/routed").update(raw=stored, channels=[0, 1, 2])
        if frames is not None:
            group["groups/routed/frame_nos"] = frames.astype("u8")
    return path


def write_axion_raw(path, samples, electrodes, plate_type=0x3000004, notes=(), is_named=True):
    """At 12.5 kHz and -0.5 µV a step. Electrodes are (well column, well row, column, row).

    `notes` are pairs of a sample and a text, or None for a stimulus. Old files name no signal.
    """

    def checked(body):
        return body + struct.pack("<I", zlib.crc32(body))

    def text(words):
        return struct.pack("<i", len(words)) + words.encode()

    count, data = len(electrodes), samples.astype("<i2").tobytes()
    mapping = b"".join(bytes([*each, 0, index, 0, 0]) for index, each in enumerate(electrodes))
    channels = (2, struct.pack("<II", plate_type, count) + mapping)

    def signal_header(data_start):
        if not is_named:
            return 3, struct.pack("<2d28xq3I", 12_500, -5e-7, data_start, count, 1, 0)
        fixed = struct.pack("<4H2d5I56xd", 1, 1, 2, 0, 12_500, -5e-7, count, 1, 1, 0, 0, 1.0)
        fixed += text("Voltage") + text("") + struct.pack("<2q", data_start, len(data))
        return 7, checked(fixed) + checked(np.arange(count, dtype="<u2").tobytes() + text("Raw"))

    header = signal_header(1024 + len(channels[1]) + len(signal_header(0)[1]))
    entries = [*([channels, header] if is_named else [header, channels]), (4, data)]
    for number, (sample, words) in enumerate(notes):
        tag = struct.pack(
            "<H14x16sIdqq", 2 if words else 5, bytes([number + 1]), 0, 12_500, sample, 0
        )
        entries.append((6, tag + (bytes(4) + text(words) if words else bytes(40))))
    slots = np.array([kind << 56 | len(body) for kind, body in entries], "<u8").tobytes()
    head = struct.pack("<8s3HQIq", b"AxionBio", 0, 1, 3, 0, 600, 1024) + slots.ljust(984, b"\0")
    path.write_bytes(checked(head).ljust(1024, b"\0") + b"".join(body for _, body in entries))
    return path
