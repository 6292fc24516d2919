"""Text as people save it."""

import codecs
import re

_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_LE, codecs.BOM_BE)}
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ed]([+-]?\d+)|([+-]\d{3})|d)?", re.ASCII | re.IGNORECASE)
_PART = r"(?:[\d.,]+(?:e[+-]?\d+)?|nan|inf)"
_COMPLEX = re.compile(rf"([+-]?{_PART}(?=[+-]))?([+-]?{_PART})\*?[ij]", re.ASCII | re.IGNORECASE)
_ISOTOPES = {"proton": "1H", "deuterium": "2H", "deuteron": "2H", "tritium": "3H"}
_ELEMENTS = """
hydrogen H helium He lithium Li beryllium Be boron B carbon C nitrogen N oxygen O fluorine F neon Ne sodium Na
magnesium Mg aluminium Al aluminum Al silicon Si phosphorus P sulfur S sulphur S chlorine Cl potassium K
calcium Ca scandium Sc titanium Ti vanadium V chromium Cr manganese Mn iron Fe cobalt Co nickel Ni copper Cu
zinc Zn gallium Ga germanium Ge arsenic As selenium Se bromine Br krypton Kr rubidium Rb strontium Sr
yttrium Y zirconium Zr niobium Nb molybdenum Mo technetium Tc ruthenium Ru rhodium Rh palladium Pd silver Ag
cadmium Cd indium In tin Sn antimony Sb tellurium Te iodine I xenon Xe caesium Cs cesium Cs barium Ba
lanthanum La ytterbium Yb lutetium Lu hafnium Hf tantalum Ta tungsten W rhenium Re osmium Os iridium Ir
platinum Pt gold Au mercury Hg thallium Tl lead Pb bismuth Bi
"""
_SYMBOLS = dict(re.findall(r"(\w+) (\w+)", _ELEMENTS))


def decode_text(content: bytes) -> str:
    """Decode as Unicode, else Latin-1, with any line ends. Only ASCII matters, so no code page is guessed."""
    encoding = next((name for name, marks in _MARKS.items() if content.startswith(marks)), "utf-8")
    start = content[:256]
    if encoding == "utf-8" and start.count(0) > len(start) // 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("latin-1") if encoding == "utf-8" else content.decode(encoding, "replace")
    text = text.replace("\ufeff", "").replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")
    return re.sub(r"\r*\n|\r", "\n", text).rstrip("\x1a\x00")


def to_number(field: str) -> float | None:
    """Parse a number, also with a decimal comma, as Fortran's 1.5D+03 and 1.5-103, or as Prospa's 14.2d."""
    field = field.strip().replace(",", ".")
    if match := _NUMBER.fullmatch(field):
        if match[3] and "." not in match[1]:
            return None
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    return float(field) if re.fullmatch(r"[+-]?(nan|inf|infinity)", field, re.IGNORECASE) else None


def numbers_in(values: dict[str, str], *names: str) -> list[float | None]:
    return [to_number(values.get(name, "")) for name in names]


def to_complex(field: str) -> complex | None:
    """Parse a number, or one with an imaginary part, as in (1+2j), 1+2i, 1+-2j or 2i."""
    if (number := to_number(field)) is not None:
        return number
    match = _COMPLEX.fullmatch(field.strip("() ").replace(" ", "").replace("+-", "-"))
    parts = [to_number(part or "0") for part in match.groups()] if match else [None]
    return None if None in parts else complex(*parts)


def nucleus_name(label: object) -> str | None:
    """Return a nucleus in the form 13C, for <13C>, ^13C, C13 or Carbon13."""
    letters, mass = re.search(r"[A-Za-z]+", str(label)), re.search(r"\d+", str(label))
    name = letters[0].lower() if letters else ""
    if name in _ISOTOPES:
        return _ISOTOPES[name]
    return mass[0] + _SYMBOLS.get(name, name.capitalize()) if name and mass else None


def one_line(text: str) -> str:
    """Return text that can neither end its line nor start an entry or a comment of JCAMP-DX."""
    return re.sub(r"([#$])\1+", r"\1", " ".join(text.split()))
