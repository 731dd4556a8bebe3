"""Simulated traces whose true areas are known, and files that hold them."""

import io
import struct

import numpy as np

import elute
from elute.runs import Channel, TraceRun
from elute_schemas.methods import Method

TIME = np.arange(6000) / 600
SIGMA = 0.02


def gaussian(at, area=100.0, sigma=SIGMA, time=TIME):
    """`area` is in the signal's unit × seconds."""
    return area / 60 / sigma / np.sqrt(2 * np.pi) * np.exp(-0.5 * ((time - at) / sigma) ** 2)


def noisy(signal, sd=0.01, seed=1):
    return signal + np.random.default_rng(seed).normal(0, sd, len(signal))


def as_run(signal, time=TIME):
    return TraceRun((Channel(time, signal),))


def integrate(signal, time=TIME, **settings):
    return elute.process_run(as_run(signal, time), Method(trace=settings)).result


def as_npz(signal, time=TIME):
    content = io.BytesIO()
    np.savez(content, time=time, signal=signal)
    return content.getvalue()


def alkanes():
    """Nonane to tetradecane, a minute apart from 2 min."""
    return noisy(sum(gaussian(at) for at in range(2, 8)))


def agilent_ch(counts, version, signal="FID1A, Front Signal"):
    """Points 50 ms apart, with a slope of one half."""
    header = bytearray(6144)
    header[:4] = b"\x03%d" % version
    struct.pack_into(">i", header, 0x108, 13)
    struct.pack_into(">ii" if version == 130 else ">ff", header, 0x11A, 0, 50 * (len(counts) - 1))
    struct.pack_into(">dd", header, 0x1274, 0, 0.5)
    for at, text in ((0x35A, "oil"), (0x104C, "pA"), (0x1075, signal)):
        header[at : at + 1 + 2 * len(text)] = bytes([len(text)]) + text.encode("utf-16-le")
    if version == 179:
        return bytes(header) + np.array(counts, "<f8").tobytes()
    body, value, slope = b"", 0, 0
    for number, count in enumerate(counts):
        if version == 130:
            body += bytes([0x10, min(25, len(counts) - number)]) if number % 25 == 0 else b""
            small = abs(count - value) < 0x7FFF
            body += struct.pack(">h", count - value) if small else struct.pack(">hi", -0x8000, count)
        elif abs(count - value - slope) < 0x7FFF:
            body, slope = body + struct.pack(">h", count - value - slope), count - value
        else:
            body, slope = body + b"\x7f\xff" + count.to_bytes(6, "big", signed=True), 0
        value = count
    return bytes(header) + body + b"\0\0"


def shimadzu_differences(counts, block=7):
    data = b""
    for start in range(0, len(counts), block):
        own = b""
        for difference in np.diff([0, *counts[start : start + block]]).tolist():
            size = next(size for size in range(1, 8) if abs(difference) < 1 << (8 * size - 4))
            own += ((size - 1) << (8 * size - 3) | difference % (1 << (8 * size - 3))).to_bytes(size, "big")
        data += struct.pack("<H", len(own)) + own + struct.pack("<H", len(own))
    return data
