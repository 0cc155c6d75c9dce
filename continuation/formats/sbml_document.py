"""From the text of an SBML file to libSBML's document, with the checks that libSBML lacks."""

import re
from typing import Any, NamedTuple
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from continuation.formats.mathml import import_libsbml
from continuation.formats.source import Source
from continuation.formulas.syntax import NUMBER

MAX_XML_DEPTH = 400  # libSBML recurses, and a stack overflow cannot be caught
MAX_OPERANDS = 5000  # likewise: it nests the terms of a sum
_PACKAGES_WITH_MEANING = ("comp", "fbc", "qual", "multi", "spatial", "arrays", "distrib", "dyn")

# What has no bearing on the equations is kept from libSBML, which would refuse the file for a fault in it.
_DRAWING = re.compile(r"\b(layout|render|groups|celldesigner)\b|projects\.eml\.org/bcb|sys-bio\.org", re.IGNORECASE)
_IDLE_ELEMENTS = ("notes", "annotation", "listOfLayouts", "listOfUnitDefinitions", "listOfConstraints")
_IDLE_ATTRIBUTES = ("metaid", "sboTerm")

_REAL, _WHOLE, _SEPARATOR = rf"[-+]?{NUMBER}", r"[-+]?[0-9]+", "<sep/>"
_NUMBER_FORMS = {
    "real": rf"{_REAL}|(?i:[-+]?inf|nan)",
    "integer": rf"{_WHOLE}(\.0*)?",
    "e-notation": rf"{_REAL}\s*{_SEPARATOR}\s*{_WHOLE}(\.0*)?",
    "rational": rf"{_WHOLE}(\.0*)?\s*{_SEPARATOR}\s*{_WHOLE}(\.0*)?",
}


def read_document(source: Source) -> Any:
    libsbml = import_libsbml()
    text = _Sieve(source).sift()
    document = libsbml.readSBMLFromString(text)
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR:
            detail = error.getMessage().strip().splitlines()[-1].strip()
            raise source.error(f"not valid SBML: {error.getShortMessage()}. {detail[:300]}", error.getLine())
    if document.getModel() is None:
        raise source.error("the <sbml> element holds no <model>", document.getLine())
    for package in filter(document.isPackageEnabled, _PACKAGES_WITH_MEANING):
        if (place := text.find(f"<{document.getPlugin(package).getPrefix()}:")) >= 0:
            raise source.error(f"the SBML package {package!r} is not supported", text.count("\n", 0, place) + 1)
    return document


class _Element(NamedTuple):
    attributes: dict[str, str]
    drawing: frozenset[str]  # the prefixes that stand for a drawing namespace here
    line: int
    content: int  # where it begins among the pieces of the copy


class _Sieve:
    """Copies the XML without its idle parts. Every element stays on its line."""

    def __init__(self, source: Source) -> None:
        self.source, self.parser = source, expat.ParserCreate()
        self.pieces, self.line = ['<?xml version="1.0" encoding="UTF-8"?>'], 1
        self.open = [_Element({}, frozenset({"layout", "render"}), 1, 0)]
        self.operands = [0]  # of each open element
        self.idle_depth = 0

    def sift(self) -> str:
        parser = self.parser
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self.characters, self.doctype
        parser.buffer_text = True
        # The text is decoded already, so its declaration no longer holds.
        body = re.sub(r"^(\s*)<\?xml[^>]*>", lambda found: "\n" * found[0].count("\n"), self.source.text)
        try:
            parser.Parse(body, True)
        except expat.ExpatError as error:
            raise self.source.error(f"not valid XML: {expat.ErrorString(error.code)}", error.lineno) from None
        return "".join(self.pieces)

    def doctype(self, *_: object) -> None:
        raise self.source.error("SBML has no DOCTYPE; entities are not expanded", self.parser.CurrentLineNumber)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self.idle_depth:
            self.idle_depth += 1
            return
        (prefix, _, name), drawing, line = tag.rpartition(":"), self.open[-1].drawing, self.parser.CurrentLineNumber
        for attribute, value in attributes.items():
            if attribute.partition(":")[0] == "xmlns":
                declared = {attribute.partition(":")[2]}
                drawing = drawing | declared if _DRAWING.search(value) else drawing - declared
        if len(self.open) > 1 and (prefix in drawing or name in _IDLE_ELEMENTS):
            self.idle_depth = 1
            return
        self.operands[-1] += name in ("apply", "ci", "cn", "csymbol", "piece")
        if len(self.open) >= MAX_XML_DEPTH or self.operands[-1] > MAX_OPERANDS:
            limit = f"{MAX_XML_DEPTH} nested elements or {MAX_OPERANDS:,} operands"
            raise self.source.error(f"the XML passes the limit of {limit}", line)
        kept = "".join(
            f" {attribute}={quoteattr(value)}"
            for attribute, value in attributes.items()
            if attribute not in _IDLE_ATTRIBUTES and (":" not in attribute or drawing.isdisjoint(attribute.split(":")))
        )
        self.pieces.append("\n" * (line - self.line) + f"<{tag}{kept}>")
        self.line = line
        self.open.append(_Element(attributes, drawing, line, len(self.pieces)))
        self.operands.append(0)

    def characters(self, text: str) -> None:
        if not self.idle_depth:
            self.pieces.append(escape(text).replace("\n", " "))

    def end(self, tag: str) -> None:
        if self.idle_depth:
            self.idle_depth -= 1
            return
        element = self.open.pop()
        self.operands.pop()
        if tag.rpartition(":")[2] == "cn":
            self.check_number(element)
        self.pieces.append(f"</{tag}>")

    def check_number(self, element: _Element) -> None:
        """libSBML reads as far as the text is a number, and drops the rest."""
        text = re.sub(r"<(\w+:)?sep>\s*</(\w+:)?sep>", _SEPARATOR, "".join(self.pieces[element.content :])).strip()
        kind = element.attributes.get("type", "real").strip()
        if element.attributes.get("base", "10").strip() != "10":
            raise self.source.error("a <cn> must be in base 10", element.line)
        if kind in _NUMBER_FORMS and not re.fullmatch(_NUMBER_FORMS[kind], text):
            hint = "; the decimal sign is a point" * ("," in text)
            raise self.source.error(f"the <cn> {text[:40]!r} is not a number of type {kind}{hint}", element.line)
