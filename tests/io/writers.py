"""Small files in the formats that labs have, written from the descriptions of those formats."""

import struct

import h5py
import numpy as np
from scipy.signal import lfilter

MCS_CHANNEL = [
    ("ChannelID", "i4"), ("RowIndex", "i4"), ("GroupID", "i4"), ("Label", "S20"), ("Unit", "S4"),
    ("Exponent", "i4"), ("ADZero", "i4"), ("Tick", "i8"), ("ConversionFactor", "i8"),
]  # fmt: skip


def voltages(n_samples=600, n_channels=3, seed=0):
    """Return int16 noise that is smooth in time, as a recording is."""
    white = np.random.default_rng(seed).normal(0, 60, (n_samples, n_channels))
    return lfilter([1], [1, -0.8], white, axis=0).round().astype(np.int16)


def mcs_channels(labels, ids=None, rows=None, wells=0, zero=0):
    """Return a channel table for 25 kHz and 0.5 µV a step."""
    table = np.zeros(len(labels), MCS_CHANNEL)
    table["ChannelID"] = range(len(labels)) if ids is None else ids
    table["RowIndex"] = range(len(labels)) if rows is None else rows
    table["Label"] = [f"{label}  \r\n".encode() for label in labels]
    table["GroupID"], table["ADZero"], table["Unit"] = wells, zero, b"V"
    table["Exponent"], table["ConversionFactor"], table["Tick"] = -9, 500, 40
    return table


def _mcs_stream(file, place, label, kind):
    file.attrs["McsHdf5ProtocolType"] = np.bytes_("RawData")
    stream = file.create_group(f"Data/{place}")
    stream.attrs.update(Label=np.bytes_(f"{label}   \r\n"), DataSubType=np.bytes_(kind))
    return stream


def add_mcs_traces(
    path, samples, channels, *, recording=0, stream=0, label="Raw", kind="Electrode", stamps=None
):
    with h5py.File(path, "a") as file:
        place = f"Recording_{recording}/AnalogStream/Stream_{stream}"
        group = _mcs_stream(file, place, label, kind)
        group.create_dataset("ChannelData", data=samples.T.astype("i4"), compression="gzip")
        group["InfoChannel"] = channels
        group["ChannelDataTimeStamps"] = stamps or [[0, 0, len(samples) - 1]]
    return path


def add_mcs_cutouts(path, by_channel_id, channels, table_name="SourceInfoChannel"):
    """Add (waveforms of shape (n_spikes, n_samples), µs) for some of the channels."""
    with h5py.File(path, "a") as file:
        group = _mcs_stream(file, "Recording_0/SegmentStream/Stream_0", "Spikes", "Spike")
        ids = channels["ChannelID"].tolist()
        entities = [(number, str(channel)) for number, channel in enumerate(ids)]
        group["InfoSegment"] = np.array(entities, [("SegmentID", "i4"), ("SourceChannelIDs", "S8")])
        group[table_name] = channels
        for channel, (waveforms, times) in by_channel_id.items():
            group[f"SegmentData_{ids.index(channel)}"] = np.transpose(waveforms)
            group[f"SegmentData_ts_{ids.index(channel)}"] = [times]
    return path


def write_datatool(path, samples, labels, zero=32768, step="0.1µV"):
    lines = [
        "MC_DataTool binary conversion", "Version 2.6.15", 'MC_REC file = "D:\\EOH\\a.mcd"',
        "Sample rate = 25000", f"ADC zero = {zero}", f"El = {step}/AD",
        "Streams = " + ";".join(f"El_{label}" for label in labels), "EOH", "",
    ]  # fmt: skip
    stored = (samples.astype(int) + zero).astype("<u2" if zero else "<i2")
    path.write_bytes("\r\n".join(lines).encode("cp1252") + stored.tobytes())
    return path


def write_matlab73(path, variables):
    """Write arrays, dicts as structs and lists as cells the way that MATLAB's -v7.3 does."""

    def store(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                store(item, field, inner)
        elif isinstance(value, list):
            cells = group.file.require_group("#refs#")
            references = [[store(cells, str(len(cells)), inner).ref] for inner in value]
            item, kind = group.create_dataset(name, data=references, dtype=h5py.ref_dtype), "cell"
        else:
            array = np.atleast_2d(value)
            item = group.create_dataset(name, data=array.T)
            kind = {"float64": "double", "float32": "single"}.get(
                array.dtype.name, array.dtype.name
            )
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\x00\x02IM")
    return path


def write_wav(path, data, n_channels, width, *, code=1, riff=b"RIFF", extensible=False, size=None):
    """Write the bytes `data` at 10 kHz, with a chunk of odd length before them and one after."""
    order = ">" if riff == b"RIFX" else "<"

    def chunk(name, body, size=None):
        length = struct.pack(order + "I", len(body) if size is None else size)
        return name + length + body + b"\0" * (len(body) % 2)

    block = n_channels * width
    fields = (0xFFFE if extensible else code, n_channels, 10_000, 10_000 * block, block, 8 * width)
    description = struct.pack(order + "HHIIHH", *fields)
    if extensible:
        description += struct.pack(order + "HHII12x", 22, 8 * width, 0, code)
    body = chunk(b"fmt ", description) + chunk(b"note", b"odd")
    after = chunk(b"LIST", b"INFO") if size is None else b""
    if riff == b"RF64":
        body, size = chunk(b"ds64", struct.pack("<QQQI", 0, len(data), 0, 0)) + body, 0xFFFFFFFF
    path.write_bytes(chunk(riff, b"WAVE" + body + chunk(b"data", data, size) + after))
    return path
