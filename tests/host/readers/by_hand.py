"""Writes a `Take` byte by byte, in the formats for which no library here has a writer."""

import struct

import numpy as np


def _placed(size, *fields):
    """A block of zeros with (position, struct code, values...) packed into it."""
    block = bytearray(size)
    for position, code, *values in fields:
        struct.pack_into("<" + code, block, position, *values)
    return block


def _saved(path, *parts):
    path.write_bytes(b"".join(p.encode() if isinstance(p, str) else bytes(p) for p in parts))
    return path


def nihon_kohden(folder, take, model=b"EEG-1100C V01.00"):
    width = len(take.labels)
    opening = (0, "16s", model), (0x81, "16s", model), (0x91, "BI", 1, 0x400)
    raw = _placed(0x17FE, *opening, (0x411, "B", len(take.stretches)))
    for number, (onset, part) in enumerate(take.stretches):
        struct.pack_into("<I", raw, 0x412 + 20 * number, len(raw))
        raw += _placed(
            0x27 + 10 * width,
            (0, "B", 1),
            (0x14, "6s", bytes.fromhex(f"{take.clock(onset):%y%m%d%H%M%S}")),
            (0x1A, "HI", take.rate_hz, part.shape[1] * 10 // take.rate_hz),
            (0x26, "B", width),
            *((0x27 + 10 * n, "B", n) for n in range(width)),
        )
        raw += np.round(np.vstack([part, 0 * part[0]]).T * 10.24 + 0x8000).astype("<u2").tobytes()
    names = "".join(f"{n:04}={label}\r\n" for n, label in enumerate(take.labels))
    _saved(folder / "a_eeg.21E", "[ELECTRODE]\r\n", names)
    log = _placed(0x400, *opening, (0x92 + 22 * 20, "I", 0x400 + 20 + 45 * len(take.notes)))
    entries = [
        text.encode().ljust(20, b"\0") + b"00%02d%02d" % divmod(int(onset), 60)
        for onset, _, text in take.stored_notes
    ]
    fractions = [bytes(24) + b"%06d" % (onset % 1 * 1e6) for onset, _, _ in take.stored_notes]
    for table in (entries, fractions):
        log += _placed(20, (1, "16s", model), (18, "B", len(table)))
        log += b"".join(entry.ljust(45, b"\0") for entry in table)
    _saved(folder / "a_eeg.LOG", log)
    return _saved(folder / "a_eeg.EEG", raw)


def persyst(folder, take):
    _saved(folder / "a_eeg.dat", take.counts("<i2"))
    clock = zip(take.firsts, take.stretches, strict=True)
    lines = [
        "[FileInfo]\nFile=a_eeg.dat\nFileType=Interleaved\nHeaderLength=0\nCalibration=0.1",
        f"SamplingRate={take.rate_hz}\nWaveformCount={len(take.labels)}\nDataType=0",
        "[Patient]\nBirthDate=03/15/24\nSex=m\nHand=r\nTestDate=2024.03.17\nTestTime=10:00:00\n[ChannelMap]",
        *(f"{label}={n}" for n, label in enumerate(take.labels, start=1)),
        "[SampleTimes]",
        *(f"{first}={36000 + onset}" for first, (onset, _) in clock),
        "[Comments]",
        *(f"{onset},{length},0,100,{text}" for onset, length, text in take.stored_notes),
    ]
    return _saved(folder / "a_eeg.lay", "\n".join(lines))


def nicolet(folder, take):
    _saved(folder / "a_eeg.data", take.counts("<i2"))
    return _saved(
        folder / "a_eeg.head",
        f"start_ts=2024-03-17 10:00:00.000\nnum_samples={take.stored.shape[1]}\n",
        f"sample_freq={take.rate_hz}\nconversion_factor=0.1\nnum_channels={len(take.labels)}\n",
        f"elec_names=[{','.join(take.labels)}]\nsample_bytes=2\n",
    )


def _chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def xdf_stream(number, name, kind, rate_hz, stamps_s, samples, channels=()):
    """`channels` are pairs of a label and a type."""
    is_text = isinstance(samples[0][0], str)
    described = "".join(
        f"<channel><label>{label}</label><unit>microvolts</unit><type>{each}</type></channel>"
        for label, each in channels
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_count>{len(samples[0])}</channel_count><desc><channels>{described}</channels>"
        f"</desc><channel_format>{'string' if is_text else 'float32'}</channel_format></info>"
    )
    rows = [
        struct.pack("<Bd", 8, stamp_s)
        + (bytes([1, len(row[0])]) + row[0].encode() if is_text else row.astype("<f4").tobytes())
        for stamp_s, row in zip(stamps_s, samples, strict=True)
    ]
    identity = struct.pack("<I", number)
    body = struct.pack("<BI", 4, len(rows)) + b"".join(rows)
    return _chunk(2, identity + header.encode()) + _chunk(3, identity + body)


def xdf(folder, take, *more, jitter_s=0.0):
    times = [at + np.arange(part.shape[1]) / take.rate_hz for at, part in take.stretches]
    stamps_s = 5000 + np.concatenate(times) + jitter_s
    channels = [(label, "EEG") for label in take.labels]
    streams = [xdf_stream(1, "baby", "EEG", take.rate_hz, stamps_s, take.stored.T, channels), *more]
    if take.notes:
        stamps_s, texts = zip(*((5000 + at, [text]) for at, _, text in take.notes), strict=True)
        streams.append(xdf_stream(9, "marks", "Markers", 0, stamps_s, texts))
    opening = _chunk(1, b"<info><version>1.0</version></info>")
    return _saved(folder / "a_eeg.xdf", "XDF:", opening, *streams)


def neuroscan(folder, take, dtype="<i2", stated=None):
    width, counts = len(take.labels), take.counts(dtype)
    offset = 900 + 75 * width
    setup = _placed(
        900,
        (0, "12s", b"Version 3.0"),
        (225, "10s12s", b"03/17/2024", b"10:00:00"),
        (370, "H", width),
        (376, "H", take.rate_hz),
        (864, "i", len(counts) if stated is None else stated),
        (886, "i", offset + counts.nbytes),
    )
    for n, label in enumerate(take.labels):
        place = 19, "2f", n % 3, n * n
        scale = (59, "f", 20.48), (71, "f", 1)
        setup += _placed(
            75, (0, "10s", label.encode()), (14, "B", label in take.bad), place, *scale
        )
    events = [(int(text), 0, take.sample(at)) for at, _, text in take.stored_notes]
    events += [(0, 0xE0, first) for first in take.firsts[1:]]
    table = b"".join(
        struct.pack("<HBBi11x", code, 0, flags, offset + (sample + 1) * counts[0].nbytes)
        for code, flags, sample in events
    )
    return _saved(folder / "a_eeg.cnt", setup, counts, struct.pack("<Bii", 2, len(table), 0), table)


def _curry_list(name, rows):
    lines = "".join(f"{row}\n" for row in rows)
    return f"\n{name} START\n{name} END\n{name} START_LIST\n{lines}{name} END_LIST\n"


def curry(folder, take, trials=1):
    width, count = take.stored.shape
    date = zip(
        ("Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec"), (2024, 3, 17, 10, 0, 0, 0),
        strict=True,
    )  # fmt: skip
    _saved(
        folder / "a_eeg.cdt.dpa",
        f"FileVersion = 804\nAmplifierInfo = x\nNumSamples = {count // trials}\n",
        f"NumChannels = {width}\nNumTrials = {trials}\nSampleFreqHz = {take.rate_hz}\n",
        f"SampleTimeUsec = {1e6 / take.rate_hz}\nTriggerOffsetUsec = -200000\n",
        "DataFormat = 6\nDataSampOrder = SAMP\nDataByteOrder = INTEL\n",
        *(f"Start{name} = {value}\n" for name, value in date),
        f"DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = {width}\n",
        "DEVICE_PARAMETERS END\n",
        _curry_list("LABELS", take.labels),
        _curry_list("SENSORS", [f"{n} 20 70" for n in range(width)]),
        _curry_list("IMPEDANCE_VALUES", [" ".join(["5"] * width)]),
        _curry_list("EPOCH_LABELS", ["tone"] * trials * (trials > 1)),
        _curry_list("EPOCH_INFORMATION", ["1 0 7 1 1 0 0"] * trials * (trials > 1)),
    )
    spans = [(take.sample(at), take.sample(at + n)) for at, n, _ in take.notes]
    _saved(
        folder / "a_eeg.cdt.cef",
        _curry_list("NUMBER_LIST", [f"{a} 0 1 -1 {a} {b} 0 0 0 0 0" for a, b in spans]),
        _curry_list("REMARK_LIST", [text for _, _, text in take.notes]),
    )
    return _saved(folder / "a_eeg.cdt", take.stored.T.astype("<f4").tobytes())


def gdf(folder, take):
    """Version 1, with records of one second."""
    width, records = len(take.labels), take.stored.shape[1] // take.rate_hz
    fields = (168, "16s", b"2024031710000000"), (184, "q", 256 * (width + 1))
    header = _placed(256, (0, "8s", b"GDF 1.25"), *fields, (236, "q3I", records, 1, 1, width))
    header += b"".join(label.encode().ljust(16) for label in take.labels)
    columns = [("80s", b""), ("8s", b"uV"), ("d", -3276.8), ("d", 3276.7), ("q", -32768)]
    columns += [("q", 32767), ("80s", b""), ("i", take.rate_hz), ("i", 3), ("32s", b"")]
    header += b"".join(struct.pack("<" + code, value) * width for code, value in columns)
    body = take.counts("<i2").reshape(records, -1, width).transpose(0, 2, 1).tobytes()
    events = [(take.sample(at) + 1, int(text)) for at, _, text in take.stored_notes]
    events += [(first + 1, 0x7FFE) for first in take.firsts[1:]]
    table = np.array(events, int).reshape(-1, 2).T
    opening = struct.pack("<BHBI", 1, take.rate_hz, 0, len(events))
    return _saved(
        folder / "a_eeg.gdf", header, body, opening, table[0].astype("<u4"), table[1].astype("<u2")
    )


def egi_binary(folder, take):
    """16-bit counts with a stated range, and a column for each event code."""
    codes = sorted({text for _, _, text in take.notes} | {"epoc"})
    events = np.zeros((take.stored.shape[1], len(codes)))
    events[take.firsts, codes.index("epoc")] = 1
    for onset, length, text in take.stored_notes:
        events[take.sample(onset) :][: max(1, take.sample(length)), codes.index(text)] = 1
    header = struct.pack(
        ">i6hi5hih", 2, 2024, 3, 17, 10, 0, 0, 0, take.rate_hz, len(take.labels), 1, 15, 3200,
        len(events), len(codes),
    )  # fmt: skip
    body = np.hstack([np.round(take.stored.T * 10.24), events]).astype(">i2").tobytes()
    return _saved(folder / "a_eeg.raw", header, *codes, body)


def nedf(folder, take):
    names = "".join(f"<Channel{n}>{label}</Channel{n}>" for n, label in enumerate(take.labels))
    header = (
        f"<nedf><NEDFversion>1.4</NEDFversion><EEGSettings><EEGMontage>{names}</EEGMontage>"
        f"<TotalNumberOfChannels>{len(take.labels)}</TotalNumberOfChannels><EEGSamplingRate>"
        f"{take.rate_hz}</EEGSamplingRate><NumberOfRecordsOfEEG>{take.stored.shape[1]}"
        "</NumberOfRecordsOfEEG></EEGSettings><NumberOfChannelsOfAccelerometer>3"
        "</NumberOfChannelsOfAccelerometer></nedf>"
    )
    counts = np.round(take.stored.T * 1e-6 * 6 * 8388607 / 2.4).astype(">i4", order="C")
    triples = counts[..., None].view(np.uint8)[..., 1:].reshape(len(counts), -1)
    blocks = np.pad(triples, ((0, 0), (0, 4))).reshape(len(counts) // 5, -1)
    return _saved(
        folder / "a_eeg.nedf", header.ljust(10240, "\0"), np.pad(blocks, ((0, 0), (6, 0)))
    )


def besa(folder, take, begin_ms=0):
    header = (
        f"TimePoints= {take.stored.shape[1]} Channels= {len(take.labels)} BeginSweep[ms]= "
        f"{begin_ms} SamplingInterval[ms]= {1000 / take.rate_hz} Bins/uV= 1\n"
    ) + " ".join(take.labels)
    np.savetxt(folder / "a_eeg.mul", take.stored.T, "%.2f", header=header, comments="")
    return folder / "a_eeg.mul"


def bci2000(folder, take):
    width = len(take.labels)
    rest = (
        "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\n[ Parameter Definition ]\r\n"
        f"Source int SamplingRate= {take.rate_hz}Hz // rate\r\n"
        f"Source floatlist SourceChGain= {width} {'0.1muV ' * width}0.003 % % // gain\r\n"
        f"Source floatlist SourceChOffset= {width} {'7 ' * width}0 % % // offset\r\n"
        f"Source list ChannelNames= {width} {' '.join(take.labels)} // names\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:5} SourceCh= {} StatevectorLen= 2 DataFormat= int16\r\n"
    first = first.format(len(first.format(0, width)) + len(rest), width)
    return _saved(
        folder / "a_eeg.dat", first, rest, np.pad(take.counts("<i2") + 7, ((0, 0), (0, 1)))
    )


def blackrock(folder, take):
    width = len(take.labels)
    raw = struct.pack(
        "<8sBBI16s256sII8HI", b"NEURALCD", 2, 3, 314 + 66 * width, b"", b"", 1, take.rate_hz,
        2024, 3, 0, 17, 10, 0, 0, 0, width,
    )  # fmt: skip
    for n, label in enumerate(take.labels):
        ranges = -30000, 30000, -3000, 3000
        filters = 300, 1, 1, 70000, 1, 1
        raw += struct.pack(
            "<2sH16sBB4h16sIIHIIH", b"CC", n, label.encode(), 1, n, *ranges, b"uV", *filters
        )
    for onset, part in take.stretches:
        raw += struct.pack("<BII", 1, take.sample(onset), part.shape[1])
        raw += take.counts("<i2", part).tobytes()
    return _saved(folder / "a_eeg.ns2", raw)


def neuralynx(folder, take):
    (path := folder / "a_eeg").mkdir()
    for row, label in enumerate(take.labels):
        header = (
            "######## Neuralynx Data File Header\n-FileType NCS\n-FileVersion 3.4\n"
            '-ApplicationName Cheetah "6.3.2 "\n-TimeCreated 2024/03/17 10:00:00\n'
            f"-AcquisitionSystem AcqSystem1 DigitalLynxSX\n-AcqEntName {label}\n-ADChannel {row}\n"
            f"-SamplingFrequency {take.rate_hz}\n-ADBitVolts 0.0000001\n-InputRange 3277\n"
            "-InputInverted False\n-DSPLowCutFilterEnabled False\n-DSPHighCutFilterEnabled False\n"
        )
        records = [
            struct.pack(
                "<QIII", round((onset + 1 + n / take.rate_hz) * 1e6), row, take.rate_hz, len(x)
            )
            + x.tobytes().ljust(1024, b"\0")
            for onset, part in take.stretches
            for n in range(0, part.shape[1], 512)
            for x in [take.counts("<i2", part[row, n : n + 512])]
        ]
        _saved(path / f"{label}.ncs", header.ljust(1 << 14, "\0"), *records)
    return path
