"""Writers of the formats other than Touchstone."""

import numpy as np

from tests.parts import pairs, rows


def csv(hertz, s, heading="S{i}{j} {part}", form="ri", parts=("re", "im")):
    entries = np.ndindex(s.shape[1:])
    names = [heading.format(i=i + 1, j=j + 1, part=part) for i, j in entries for part in parts]
    table = np.c_[hertz, pairs(s.reshape(len(s), -1), form)].tolist()
    return "".join(",".join(map(str, row)) + "\n" for row in [["Freq (Hz)", *names], *table])


def citi(hertz, s, segments=False):
    entries = list(np.ndindex(s.shape[1:]))
    lines = ["CITIFILE A.01.00", "NAME part", f"VAR FREQ MAG {len(hertz)}", "#NA VERSION 1"]
    lines += [f"DATA S[{i + 1},{j + 1}] RI" for i, j in entries]
    if segments:
        lines += ["SEG_LIST_BEGIN", f"SEG {hertz[0]} {hertz[-1]} {len(hertz)}", "SEG_LIST_END"]
    else:
        lines += ["VAR_LIST_BEGIN", *map(str, hertz), "VAR_LIST_END"]
    for i, j in entries:
        lines += ["BEGIN", *(f"{x.real},{x.imag}" for x in s[:, i, j]), "END"]
    return "\n".join(lines) + "\n"


def mdif(hertz, s, bias=1):
    head = f"VAR bias = {bias}\nBEGIN ACDATA\n# Hz S MA R 75\n"
    return head + "% F n11x n11y n21x n21y n12x n12y n22x n22y\n" + rows(hertz, s, "ma") + "END\n"
