"""Small data sets in each format, built from a given FID."""

import json
import struct

import nibabel
import numpy as np

from .signals import five

FID = np.round(1e4 * five(300, 0.01))
SERIES = np.array([FID, 2 * FID, -FID])
HEAD = np.arange(1, 69) * (1 + 2j)


def jcamp_parameters(**values):
    lines = ["##TITLE= Parameters", "##$OWNER= <J\xf6rg>", "##$D= (0..3)", "0 1", "2 3", ""]
    lines += [f"##${name}= {value}" for name, value in values.items() if value is not None]
    return "\r\n".join([*lines, "##END=", ""]).encode("latin-1")


def bruker(folder, fid=FID, dtype="<i4", planned_rows=None, **parameters):
    (folder / "pdata" / "1").mkdir(parents=True)
    rows = [np.concatenate([HEAD, row]).view(float).astype(dtype).tobytes() for row in np.atleast_2d(fid)]
    padded = b"".join(row + bytes(-len(row) % 1024) for row in rows)
    (folder / ("fid" if fid.ndim == 1 else "ser")).write_bytes(padded)
    acqus = {
        "TD": 2 * (len(HEAD) + fid.shape[-1]),
        "SW_h": 5000,
        "SFO1": 500.0025,
        "BF1": 500.0,
        "BYTORDA": int(dtype[0] == ">"),
        "DTYPA": ["i4", "f4", "f8"].index(dtype[1:]),
        "GRPDLY": 67.98,
        "NUC1": "<1H>",
    }
    (folder / "acqus").write_bytes(jcamp_parameters(**acqus | parameters))
    if fid.ndim > 1:
        (folder / "acqu2s").write_bytes(jcamp_parameters(TD=planned_rows or len(fid)))
    (folder / "pdata" / "1" / "procs").write_bytes(jcamp_parameters(SF=500.0005, PHC0=0, PHC1=0))
    (folder / "pdata" / "1" / "1r").write_bytes(bytes(64))
    return folder


def varian(folder, fid=FID, dtype=">f4"):
    folder.mkdir(parents=True)
    rows, size = np.atleast_2d(fid), np.dtype(dtype).itemsize
    trace, status = 2 * size * rows.shape[1], {">i2": 1, ">i4": 5, ">f4": 9}[dtype]
    content = struct.pack(">6ihhi", len(rows), 1, 2 * rows.shape[1], size, trace, trace + 28, 0, status, 1)
    for index, row in enumerate(rows, 1):
        content += struct.pack(">4hi4f", 0, status, index, 0, 8, 1, 2, 3, 4)
        content += row.conj().view(float).astype(dtype).tobytes()
    (folder / "fid").write_bytes(content)
    numbers = {
        "sw": 5000,
        "sfrq": 500.0025,
        "reffrq": 500.0005,
        "rfl": 500,
        "rfp": 0,
        "np": 2 * rows.shape[1],
    }
    procpar = "".join(f"{name} 1 1 1e9 0 0 2 1 0 1 64\n1 {value} \n0 \n" for name, value in numbers.items())
    (folder / "procpar").write_text(procpar + 'tn 2 2 4 0 0 2 1 8 1 64\n1 "H1"\n0 \n')
    return folder


def prospa(folder, fid=FID, with_axis=True, name="data.1d"):
    folder.mkdir(parents=True)
    header = b"SORPATAD1.1V" + struct.pack("<5i", 504 if with_axis else 501, len(fid), 1, 1, 1)
    axis = (np.arange(len(fid)) / 5000).astype("<f4").tobytes() * with_axis
    (folder / name).write_bytes(header + axis + fid.conj().astype("<c8").tobytes())
    (folder / "acqu.par").write_bytes(b'Sample = "5 \xb5l"\r\nb1Freq = 14.25d\r\nbandwidth = 5\r\n')
    return folder


def nifti(path, data=None):
    data = FID.reshape(1, 1, 1, -1) if data is None else data
    image = nibabel.Nifti2Image(data.conj().astype(np.complex64), np.diag([20.0, 20, 20, 1]))
    image.header["pixdim"][4] = 1 / 5000
    metadata = {"SpectrometerFrequency": [123.2], "ResonantNucleus": ["1H"], "EchoTime": 0.03}
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension(44, json.dumps(metadata).encode()))
    nibabel.save(image, path)
    return path


def jcamp(path, kind="NMR FID"):
    def page(symbol, values):
        rows = (
            f"{i} {' '.join(f'{v:.0f}' for v in values[i : i + 6] / 0.5)}" for i in range(0, len(values), 6)
        )
        return [f"##PAGE= N={symbol}", f"##DATA TABLE= (X++({symbol}..{symbol})), XYDATA", *rows]

    lines = [
        *["##TITLE= test", "##JCAMP-DX= 5.01", f"##DATA TYPE= {kind}", "##DATA CLASS= NTUPLES"],
        *["##.OBSERVE FREQUENCY= 400", f"##NTUPLES= {kind}", "##SYMBOL= X, R, I", "##VAR_DIM= 300, 300, 300"],
        *["##UNITS= SECONDS, A, A", "##FACTOR= 1, 0.5, 0.5", "##FIRST= 0, 0, 0", "##LAST= 0.0598, 0, 0"],
        *page("R", FID.real),
        *page("I", FID.imag),
        *[f"##END NTUPLES= {kind}", "##END="],
    ]
    path.write_text("\n".join(lines))
    return path


def contents(path):
    """Every byte under a file or folder."""
    files = [path] if path.is_file() else [file for file in path.rglob("*") if file.is_file()]
    return {file.relative_to(path).as_posix(): file.read_bytes() for file in files}


def jeol(path, fid=FID, title=b"5 \xb5l", nucleus="Boron11"):
    """With a delay of 2.5 points, and the frequencies in kHz and MHz. Rows of a 2-D set are hypercomplex."""
    rows = np.atleast_2d(fid)
    rows = np.hstack([np.tile(HEAD[:3], (len(rows), 1)), rows])
    sections = (
        [rows.real, -rows.imag]
        if fid.ndim == 1
        else [rows[::2].real, -rows[::2].imag, -rows[1::2].real, rows[1::2].imag]
    )
    count, points = sections[0].shape
    stored = np.pad(sections, [(0, 0), (0, -count % 32 * (fid.ndim - 1)), (0, -points % 32)])
    shape = stored.shape[:0:-1]
    if fid.ndim > 1:
        stored = stored.reshape(4, -1, 32, shape[0] // 32, 32).swapaxes(2, 3)
    values = {"X_SWEEP": (-1, 5.0), "X_FREQ": (-2, 160.4), "X_OFFSET": (0, 4.0), "X_DOMAIN": (0, nucleus)}
    values |= {"DIGITAL_FILTER": (0, "TRUE"), "orders": (0, "1 21"), "factors": (0, "4"), "last": (0, "")}
    parameters = struct.pack("<4I", 64, 0, len(values) - 1, 64 * len(values))
    for name, (prefix, value) in values.items():
        packed, kind = (
            (value.ljust(16).encode(), 0) if isinstance(value, str) else (struct.pack("<d8x", value), 2)
        )
        parameters += struct.pack(
            "<4xhBB8x16si28s",
            0,
            (prefix % 16) << 4 | 1,
            26 if name == "X_OFFSET" else 13,
            packed,
            kind,
            name.ljust(28).encode(),
        )
    header = bytearray(1360)
    struct.pack_into(
        ">8sB3xBxB9x2B6x2B", header, 0, b"JEOL.NMR", 1, fid.ndim, fid.ndim, 3, 3 * (fid.ndim - 1), 1, 28
    )
    header[48 : 48 + len(title)] = title
    struct.pack_into(">2I56x2I", header, 176, *shape, points - 1, count - 1)
    struct.pack_into(">I68xI", header, 1212, 1360, 1360 + len(parameters))
    path.write_bytes(header + parameters + stored.astype("<f8").tobytes())
    return path


def tecmag(path, fid=FID):
    acquisition, sizes = bytearray(1024), (fid.shape[-1], fid.size // fid.shape[-1], 1, 1)
    struct.pack_into("<8i", acquisition, 0, *sizes, *sizes)
    for place, value in {84: 500.0, 180: -2000.0, 240: 2500.0, 272: 2e-4}.items():
        struct.pack_into("<d", acquisition, place, value)
    acquisition[896:898] = b"H1"
    sections = {b"TMAG": acquisition, b"DATA": fid.conj().astype("<c8").tobytes(), b"TMG2": bytes(2048)}
    path.write_bytes(
        b"TNT1.005"
        + b"".join(struct.pack("<4sII", tag, 1, len(part)) + part for tag, part in sections.items())
    )
    return path
