"""Small files of the laboratories' formats, built byte by byte or by the formats' libraries."""

import gzip
import json
import struct
import zlib

import numpy as np
import openpyxl
from fitdecode.utils import compute_crc
from scipy.io import savemat

RR_MS = [800 + (number * 37) % 90 for number in range(60)]
RAMP = np.arange(1000)
UNIX_S = 1_700_000_000.0


def write_ishne(path, counts=None, promised=None):
    counts = np.c_[RAMP, -RAMP] if counts is None else counts
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<4i", header, 10, 4, promised or len(counts), 522, 526)
    struct.pack_into("<3h6x4h", header, 138, 4, 3, 2025, 22, 30, 0, 2)
    struct.pack_into("<2h", header, 158, 11, 6)
    struct.pack_into("<2h", header, 206, 2500, 5000)
    struct.pack_into("<h", header, 272, 200)
    path.write_bytes(header + b"note" + counts.astype("<i2").tobytes())
    return path


def write_fit(path, beats_s=None, stop_s=None):
    """Each second has a record, and an HRV message if an interval (end, length) ended in it."""
    if beats_s is None:
        beats_s = list(zip(np.cumsum(RR_MS) / 1000, RR_MS, strict=True))
    body = struct.pack("<3BHB3B", 0x40, 0, 0, 78, 1, 0, 10, 0x84)
    body += struct.pack("<3BHB3B", 0x41, 0, 0, 20, 1, 253, 4, 0x86)
    body += struct.pack("<3BHB9B", 0x42, 0, 0, 21, 3, 253, 4, 0x86, 0, 1, 0, 1, 1, 0)
    for second in range(int(max((end for end, _ in beats_s), default=5)) + 2):
        if slots := [length for end, length in beats_s if second - 1 < end <= second]:
            body += struct.pack("<B5H", 0, *(slots + [0xFFFF] * 5)[:5])
        body += struct.pack("<BI", 1, 1_000_000_000 + second)
        if second == stop_s:
            body += struct.pack("<BI2B", 2, 1_000_000_000 + second, 0, 4)
    content = struct.pack("<2BHI4s", 12, 16, 2000, len(body), b".FIT") + body
    path.write_bytes(content + struct.pack("<H", compute_crc(content)))
    return path


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (sheets or {"RR": [["RR (ms)"], *([value] for value in RR_MS)]}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def write_matlab(path, compressed=False, **variables):
    savemat(path, variables or {"ecg": RAMP / 8, "Fs": 250}, do_compression=compressed)
    return path


def write_bids(path, rows=None, **facts):
    rows = rows or [f"{number}\t{-number}\t0" for number in range(200)]
    path.write_bytes(gzip.compress("".join(f"{row}\n" for row in rows).encode()))
    facts = {"SamplingFrequency": 50, "Columns": ["cardiac", "respiratory", "trigger"]} | facts
    path.with_name(path.name.replace(".tsv.gz", ".json")).write_text(json.dumps(facts))
    return path


def write_gzip(path):
    path.write_bytes(gzip.compress("".join(f"{value}\n" for value in RR_MS).encode()))
    return path


def acq_parts(path):
    """Return a real AcqKnowledge file's reader, and its bytes before, of and after the samples."""
    from bioread.reader import Reader

    reader, content = Reader.read(str(path)), path.read_bytes()
    start = reader.data_start_offset
    end = start + reader.data_length
    return reader, bytearray(content[:start]), content[start:end], bytearray(content[end:])


def set_field(content, header, offset, name, value):
    """Change a field of one of bioread's headers, which lies at `offset` in `content`."""
    fields = type(header._struct).from_buffer_copy(content, offset)
    setattr(fields, name, value)
    content[offset : offset + header.struct_length] = bytes(fields)


def compressed_acq(source, path):
    """Lay a real file's samples out as AcqKnowledge does when it compresses them."""
    from bioread import headers

    reader, head, _, tail = acq_parts(source)
    set_field(head, reader.graph_header, 0, "bCompressed", 1)
    end = reader.journal_reader.all_headers[0].data_end - len(head) - reader.data_length

    def blank(kind):
        header = kind.for_revision(reader.file_revision, reader.byte_order_char)
        header.unpack_from_bytes(bytes(header.struct_length))
        return header._struct

    content = head + tail[:end] + bytes(blank(headers.MainCompressionHeader))
    for channel in reader.datafile.channels:
        packed = zlib.compress(channel.raw_data.astype("<i2").tobytes())
        fields = blank(headers.ChannelCompressionHeader)
        fields.lCompressedLen, fields.lUncompressedLen = len(packed), channel.data_length
        content += bytes(fields) + packed
    path.write_bytes(content)
    return path


def packet(type_, body):
    return struct.pack("<BI", type_, len(body)) + body


def text(words):
    return struct.pack("<I", len(words.encode())) + words.encode()


def track(number, name, kind=1, format_=5, unit="mV", rate_hz=100, meaning=0, device=0):
    scaling = struct.pack("<12xfddBI", rate_hz, 0.5, 1.0, meaning, device)
    return packet(0, struct.pack("<HBB", number, kind, format_) + text(name) + text(unit) + scaling)


def data(number, time_s, values):
    return packet(1, struct.pack("<HdH", 10, UNIX_S + time_s, number) + values)


def wave(number, time_s, counts):
    return data(number, time_s, struct.pack("<I", len(counts)) + np.array(counts, "<i2").tobytes())


def event(number, time_s, words):
    return data(number, time_s, bytes(4) + text(words))


def vital_bytes(packets=None, is_packed=False):
    if packets is None:
        packets = [track(1, "ECG_II"), track(2, "SPO2", 2, 1, "%"), track(3, "EVENT", 5)]
        for second in range(10):
            packets += [wave(1, second, RAMP[:100]), data(2, second, struct.pack("<f", 97))]
        packets.append(event(3, 4, "incision"))
    header = struct.pack("<h24xB", -60, 1) if is_packed else struct.pack("<h8x", -60)
    return b"VITA" + struct.pack("<IH", 3, len(header)) + header + b"".join(packets)


def write_vital(path, packets=None, is_packed=False):
    path.write_bytes(gzip.compress(vital_bytes(packets, is_packed), 1))
    return path
