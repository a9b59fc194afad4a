"""Small files in other programs' formats."""

import struct

import numpy as np

from drivers.events.events_table import EventsTable
from drivers.source import Overrides

XDF_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


def bci2000_bytes(data_format=None, *, copying=True, labelled=True, gain="0.5"):
    """Two channels at 100 Hz. A 2 x 3 matrix flashes each line for `E`, and then for the space."""
    lines = [
        "[ State Vector Definition ]",
        "StimulusType 1 0 0 0",
        "StimulusCode 9 0 0 1",
        "[ Parameter Definition ]",
        "Source int SamplingRate= 100Hz // the rate",
        "Source list ChannelNames= 2 Cz Left%20ear",
        "Source floatlist SourceChOffset= 2 0 10",
        f"Source floatlist SourceChGain= {{ a b }} 2 {gain}",
        f"Application int InterpretMode= {2 if copying else 1}",
        "Application string TextToSpell= E%20",
        "Application intlist NumMatrixColumns= 1 3",
        "Application matrix TargetDefinitions= 6 { Display Enter } "
        "A A B B C C D D E E _ %20 // keys",
    ]
    states = np.zeros(600, "<u2")
    for start, hits in ((50, (2, 4)), (350, (2, 5))):
        for code in range(1, 6):
            states[start + 20 * code :][:10] = code << 1 | (labelled and code in hits)
    return _bci2000_file(lines, states, data_format)


def bci2000_run(parameters, selections, **states):
    """Each selection lasts 3 s, and is its codes and the targets among them.

    `states` have a value for each selection.
    SelectedTarget is set after the flashes, and any other state throughout.
    """
    lines = ["[ State Vector Definition ]", "StimulusType 1 0 0 0", "StimulusCode 7 0 0 1"]
    lines += [f"{name} 8 0 {byte} 0" for byte, name in enumerate(states, 1)]
    lines += ["[ Parameter Definition ]", "Source int SamplingRate= 100"]
    lines += ["Source floatlist SourceChOffset= 2 0 0", "Source floatlist SourceChGain= 2 1 1"]
    vectors = np.zeros((len(selections), 300), "<u4")
    for number, (codes, hits) in enumerate(selections):
        for place, code in enumerate(codes):
            vectors[number, 50 + 20 * place :][:10] = code << 1 | (code in hits)
        for byte, (name, values) in enumerate(states.items(), 1):
            vectors[number, 250 if name == "SelectedTarget" else 0 :] |= values[number] << 8 * byte
    return _bci2000_file(
        [*lines, *(f"Application {line}" for line in parameters)], vectors.ravel(), None
    )


def _bci2000_file(lines, states, data_format):
    first = f"HeaderLen= {{:6}} SourceCh= 2 StatevectorLen= {states.itemsize}"
    if data_format:
        first = f"BCI2000V= 1.1 {first} DataFormat= {data_format}"
    rest = "\r\n" + "\r\n".join(lines) + "\r\n\r\n"
    header = first.format(len(first.format(0)) + len(rest)) + rest
    frames = np.zeros(
        len(states), [("values", np.dtype(data_format or "int16"), 2), ("states", states.dtype)]
    )
    frames["values"], frames["states"] = (
        np.where(np.arange(len(states)) % 2, 30, -10)[:, None],
        states,
    )
    return header.encode() + frames.tobytes()


MENUS = [
    "matrix TargetDefinitions= 2 1 { matrix 4 { Display Enter } A A B B C C more <GOTO%202> }"
    " { matrix 6 3 1 1 1 2 2 1 3 3 1 % yes 1 %7B %7B 1 go%20back <BK> 1 } // menus",
    "intlist NumMatrixColumns= 2 2 3",
    "int FirstActiveMenu= 1",
    "int InterpretMode= 2",
    "string TextToSpell= 2A",
]
THROUGH_MENUS = [
    ((1, 2, 3, 4), (2, 4)),
    ((1, 2, 3, 4, 5), (1, 4)),
    ((1, 2, 3, 4, 5), (2, 5)),
    ((1, 2, 3, 4), (1, 3)),
]
"""The keys `more`, `2`, `go back` and `A`."""


def xdf_bytes(*streams):
    """Each stream is (name, type, rate, labels, stamps, samples). Text samples are markers."""
    content = [b"XDF:", _chunk(1, b"<info><version>1.0</version></info>")]
    for number, (name, kind, rate, labels, stamps, samples) in enumerate(streams, 1):
        stream, is_text = struct.pack("<I", number), isinstance(samples[0], str)
        channels = "".join(
            f"<channel><label>{label}</label><unit>uV</unit></channel>" for label in labels
        )
        header = (
            f"<info><name>{name}</name><type>{kind}</type>"
            f"<channel_count>{len(labels)}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate>"
            f"<channel_format>{'string' if is_text else 'float32'}"
            f"</channel_format><desc><channels>{channels}</channels></desc></info>"
        )
        content.append(_chunk(2, stream + header.encode()))
        packed = (
            bytes([1, len(x)]) + x.encode() if is_text else np.asarray(x, "<f4").tobytes()
            for x in samples
        )
        rows = [
            struct.pack("<Bd", 8, stamp) + row for stamp, row in zip(stamps, packed, strict=True)
        ]
        for start in range(0, len(rows), 100):
            some = rows[start : start + 100]
            content += [
                _chunk(3, stream + bytes([1, len(some)]) + b"".join(some)),
                _chunk(5, XDF_BOUNDARY),
            ]
    return b"".join(content)


def _chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def read_events(path):
    return EventsTable.read(path).events(Overrides())
