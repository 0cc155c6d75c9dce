"""Colours, line patterns and markers, shared by the figures and the page. Colours are Okabe and Ito's."""

from typing import NamedTuple

from continuation.kinds import Kind

BLACK, GREY = "#1a1a1a", "#8c8c8c"
BLUE, SKY, GREEN, ORANGE, VERMILION, PURPLE = "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)


class Pen(NamedTuple):
    label: str
    colour: str
    pattern: str  # "solid", "dashed", "dotted" or "dashdot"
    width: float  # in points


# By kind of branch and quality of the solution. The quality "" claims nothing. The legend keeps this order.
PENS = {
    ("equilibria", "stable"): Pen("stable equilibria", BLACK, "solid", 1.8),
    ("equilibria", "unstable"): Pen("unstable equilibria", BLACK, "dashed", 1.1),
    ("equilibria", "neutral"): Pen("neutral equilibria", BLACK, "dotted", 1.8),
    ("equilibria", ""): Pen("stability not computed", GREY, "dashdot", 1.4),
    ("equilibria", "no claim"): Pen("solutions", GREY, "solid", 1.8),
    ("cycles", "stable"): Pen("stable cycles", BLUE, "solid", 1.8),
    ("cycles", "unstable"): Pen("unstable cycles", VERMILION, "dashed", 1.3),
    ("cycles", "neutral"): Pen("neutral cycles", BLUE, "dotted", 1.8),
    ("cycles", ""): Pen("cycles, stability not computed", SKY, "dashdot", 1.4),
    ("LP", ""): Pen("fold", BLACK, "solid", 1.6),
    ("LP", "SNIC"): Pen("SNIC", GREEN, "solid", 2.6),
    ("BP", ""): Pen("branch point", GREY, "solid", 1.6),
    ("H", "supercritical"): Pen("supercritical Hopf", BLUE, "solid", 1.8),
    ("H", "subcritical"): Pen("subcritical Hopf", BLUE, "dashed", 1.6),
    ("H", ""): Pen("degenerate Hopf", BLUE, "dotted", 1.8),
    ("LPC", ""): Pen("fold of cycles", GREEN, "solid", 1.4),
    ("BPC", ""): Pen("branch point of cycles", SKY, "solid", 1.4),
    ("PD", ""): Pen("period doubling", ORANGE, "solid", 1.4),
    ("NS", ""): Pen("Neimark-Sacker", PURPLE, "solid", 1.4),
    ("HOM", ""): Pen("homoclinic", VERMILION, "solid", 1.4),
    ("HET", ""): Pen("heteroclinic", VERMILION, "dashdot", 1.4),
}
PEAKS = {"chaos": Pen("peaks of chaos", PURPLE, "dotted", 1.6), "torus": Pen("peaks of a torus", GREEN, "dotted", 1.6)}
ITERATES = {"chaos": Pen("chaos", GREY, "dotted", 0.7), "torus": Pen("invariant circle", GREEN, "dotted", 0.7)}
EARLY_END = "stopped early"


class Marker(NamedTuple):
    shape: str  # "circle", "square", "diamond", "triangle" or "star"
    colour: str


SADDLE = Marker("square", GREY)
MARKERS = {
    Kind.LP: Marker("circle", "#ffffff"),
    Kind.BP: Marker("square", "#ffffff"),
    Kind.H: Marker("circle", ORANGE),
    Kind.BC: Marker("diamond", ORANGE),
    Kind.LPC: Marker("circle", GREEN),
    Kind.PD: Marker("triangle", ORANGE),
    Kind.NS: Marker("diamond", PURPLE),
    Kind.BPC: Marker("square", SKY),
    Kind.HOM: Marker("star", VERMILION),
    Kind.HET: Marker("star", PURPLE),
    Kind.SNIC: Marker("star", GREEN),
    Kind.BT: Marker("square", ORANGE),
    Kind.CP: Marker("triangle", "#ffffff"),
    Kind.GH: Marker("circle", GREEN),
    Kind.ZH: Marker("diamond", SKY),
    Kind.HH: Marker("diamond", PURPLE),
    Kind.CPC: Marker("triangle", GREEN),
    Kind.GPD: Marker("circle", ORANGE),
    Kind.CH: Marker("circle", PURPLE),
    Kind.R1: Marker("square", GREEN),
    Kind.R2: Marker("square", VERMILION),
    Kind.R3: Marker("triangle", PURPLE),
    Kind.R4: Marker("square", PURPLE),
    Kind.LPPD: Marker("diamond", ORANGE),
    Kind.LPNS: Marker("diamond", GREEN),
    Kind.PDNS: Marker("diamond", VERMILION),
    Kind.NSNS: Marker("diamond", BLUE),
    Kind.NSS: Marker("circle", VERMILION),
    Kind.NCH: Marker("star", SKY),
    Kind.EV: Marker("diamond", GREY),
}
