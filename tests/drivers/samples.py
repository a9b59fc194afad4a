"""Small files in other programs' formats."""

import numpy as np


def bci2000_bytes(data_format=None, *, copying=True, labelled=True, gain="0.5"):
    """Two channels at 100 Hz. A 2 x 3 matrix flashes each line once, for `E` and then for the space."""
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
        "Application matrix TargetDefinitions= 6 { Display Enter } A A B B C C D D E E _ %20 // keys",
    ]
    first = "HeaderLen= {:6} SourceCh= 2 StatevectorLen= 2"
    if data_format:
        first = f"BCI2000V= 1.1 {first} DataFormat= {data_format}"
    rest = "\r\n" + "\r\n".join(lines) + "\r\n\r\n"
    header = first.format(len(first.format(0)) + len(rest)) + rest
    frames = np.zeros(600, [("values", np.dtype(data_format or "int16"), 2), ("states", "<u2")])
    frames["values"] = np.where(np.arange(600) % 2, 30, -10)[:, None]
    for start, hits in ((50, (2, 4)), (350, (2, 5))):
        for code in range(1, 6):
            frames["states"][start + 20 * code :][:10] = code << 1 | (labelled and code in hits)
    return header.encode() + frames.tobytes()
