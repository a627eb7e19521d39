"""The smallest files that neo's readers accept. They test our use of neo, not neo's parsers."""

import json
import struct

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


def write_intan(path, samples):
    """RHD 1.3 at 20 kHz, whose step is 0.195 µV and whose blocks have 60 samples."""

    def text(words):
        return struct.pack("<I", 2 * len(words)) + words.encode("utf-16-le")

    n_channels = samples.shape[1]
    header = struct.pack("<Ihhfh6fh2f", 0xC6912702, 1, 3, 20_000, 0, *[0] * 9) + 3 * text("")
    header += struct.pack("<3h", 0, 0, 1) + text("Port A") + text("A")
    header += struct.pack("<3h", 1, n_channels, n_channels)
    for index in range(n_channels):
        header += 2 * text(f"A-{index:03}") + struct.pack("<10h2f", index, index, 0, 1, *[0] * 8)
    blocks = np.zeros(len(samples) // 60, [("time", "i4", 60), ("data", "u2", (n_channels, 60))])
    blocks["time"] = np.arange(len(samples)).reshape(-1, 60)
    blocks["data"] = (samples.astype(int) + 32768).reshape(-1, 60, n_channels).transpose(0, 2, 1)
    path.write_bytes(header + blocks.tobytes())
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


def write_neuralynx(folder, samples):
    """At 32 kHz and 0.5 µV a step, in records of 512 samples."""
    layout = [("time", "u8"), ("channel", "u4"), ("rate", "u4"), ("n", "u4"), ("data", "i2", 512)]
    for index, channel in enumerate(samples.T):
        records = np.zeros(len(channel) // 512, layout)
        records["time"] = 1_000_000 + 16_000 * np.arange(len(records))
        records["channel"], records["rate"], records["n"] = index, 32_000, 512
        records["data"] = channel.reshape(-1, 512)
        header = _neuralynx_header(f"CSC{index + 1}", index, 1)
        (folder / f"CSC{index + 1}.ncs").write_bytes(header + records.tobytes())
    return folder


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


def write_spike2(path, samples):
    """One channel at 25 kHz and 0.5 µV a step, in two blocks."""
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
        struct.pack("<4i2h", -1, following, 40 * first, 40 * (first + half - 1), 1, half)
        + samples[first : first + half].tobytes()
        for first, following in ((0, 1044 + 2 * half), (half, -1))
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


def add_maxwell(path, samples, well=None):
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
    return path
